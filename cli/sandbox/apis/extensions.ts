import { randomUUID } from "node:crypto";
import { LIMITS } from "../../lambda/limits.ts";
import { header, sendJson } from "../http.ts";
import { INITIALIZATION_TYPE } from "../managed-instances/settings.ts";
import { type Extension, expectExit, type State } from "../state.ts";
import { FUNCTION } from "../types.ts";
import { accept, type Exchange, Refusal, type Route, readJson } from "./route.ts";

export const EXTENSION_ROUTES: Route[] = [
  ["POST", /^\/2020-01-01\/extension\/register$/, register],
  ["GET", /^\/2020-01-01\/extension\/event\/next$/, next],
  ["POST", /^\/2020-01-01\/extension\/(init|exit)\/error$/, reportError],
];

const refuse = (type: string, message: string): Refusal =>
  new Refusal(403, `Extension.${type}`, message);

export function newExtension(name: string, external: boolean): Extension {
  return { name, external, status: "launched", events: [], registeredAt: 0, polledAt: 0 };
}

/** Gives an extension its next event: now if it is waiting, or else when it next asks. */
export function dispatchToExtension(extension: Extension, event: object): void {
  const { poll } = extension;
  extension.status = "running";
  extension.poll = undefined;
  extension.pendingEvent = poll ? undefined : event;
  if (poll) sendJson(poll, 200, event, { "Lambda-Extension-Event-Identifier": randomUUID() });
}

async function register({ state, settings, request, response }: Exchange): Promise<void> {
  const name = header(request, "Lambda-Extension-Name");
  if (!name) throw refuse("InvalidExtensionName", "Empty extension name");
  const body = await readJson(request);
  const events: unknown = Object(body).events ?? [];
  if (body === undefined || !Array.isArray(events)) {
    throw new Refusal(403, "InvalidRequestFormat", "The body must be JSON, with a list of events.");
  }

  // Any name but that of a file in /opt/extensions counts as an internal extension.
  const known = state.extensions.find((extension) => extension.name === name);
  const extension = known ?? newExtension(name, false);
  const misnamed = !known && state.runtime.status === "absent";
  if (misnamed) failMisnamed(state, name);
  if (settings.managedInstances && events.includes("INVOKE")) {
    const line = `${name} asked for INVOKE events, which Managed Instances refuse. It must leave them out when AWS_LAMBDA_INITIALIZATION_TYPE is ${INITIALIZATION_TYPE}.`;
    settings.onLog({ source: "layerkit", line });
    throw refuse("InvalidEventType", "Managed Instances have no INVOKE event.");
  }
  const allowed = extension.external ? ["INVOKE", "SHUTDOWN"] : ["INVOKE"];
  if (!events.every((event) => allowed.includes(event))) {
    throw refuse(
      "InvalidEventType",
      `An ${known?.external ? "external" : "internal"} extension may ask for ${allowed.join(" and ")}.`,
    );
  }
  if (!["absent", "starting"].includes(state.runtime.status)) {
    throw refuse(
      "RegistrationClosed",
      "The runtime has asked for its first event, so registration is closed.",
    );
  }
  if (extension.status !== "launched")
    throw refuse("InvalidExtensionState", `"${name}" is registered already.`);
  if (!known && state.extensions.length >= LIMITS.extensions) {
    throw refuse("TooManyExtensions", `Extension limit (${LIMITS.extensions}) reached`);
  }

  const id = randomUUID();
  Object.assign(extension, { id, events, status: "registered", registeredAt: performance.now() });
  if (!known) state.extensions.push(extension);
  const wantsAccount = header(request, "Lambda-Extension-Accept-Feature")?.includes("accountId");
  const details = {
    functionName: FUNCTION.name,
    functionVersion: FUNCTION.version,
    handler: settings.handler,
    ...(wantsAccount && { accountId: FUNCTION.accountId }),
  };
  sendJson(response, 200, details, { "Lambda-Extension-Identifier": id });
}

/** Before the runtime starts, only an external extension can be calling. Lambda would wait it out. */
function failMisnamed(state: State, name: string): void {
  const files = state.extensions
    .filter(({ status }) => status === "launched")
    .map((file) => `"${file.name}"`);
  state.fail({
    errorType: "Sandbox.Timedout",
    errorMessage: `Init could never finish: no file in /opt/extensions is named "${name}".`,
    explanation: `An extension registered as "${name}", but it must use its file's name, ${files.join(" or ")}. Lambda waits for that name until init times out, and never starts the function.`,
  });
}

/** The extension that is calling. */
export function identify({ state, request }: Exchange): Extension {
  const id = header(request, "Lambda-Extension-Identifier");
  if (!id) throw refuse("MissingExtensionIdentifier", "Missing Lambda-Extension-Identifier header");
  if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id)) {
    throw refuse("InvalidExtensionIdentifier", "Invalid Lambda-Extension-Identifier");
  }
  const extension = state.extensions.find((candidate) => candidate.id === id);
  if (!extension) throw refuse("UnknownExtensionIdentifier", `Unknown extension ${id}`);
  return extension;
}

function next(exchange: Exchange): void {
  const extension = identify(exchange);
  if (extension.status === "failed" || extension.poll) throw wrongState(extension);
  const { response } = exchange;
  extension.poll = response;
  response.on("close", () => {
    if (extension.poll === response) extension.poll = undefined;
  });
  if (extension.pendingEvent) {
    dispatchToExtension(extension, extension.pendingEvent);
  } else {
    extension.status = "waiting";
    extension.polledAt = performance.now();
  }
}

async function reportError(exchange: Exchange): Promise<void> {
  const { state, request, response, captured: phase } = exchange;
  const extension = identify(exchange);
  const type = header(request, "Lambda-Extension-Function-Error-Type");
  if (!type) throw refuse("MissingHeader", "Lambda-Extension-Function-Error-Type not found");
  if (phase === "init" && extension.status !== "registered") throw wrongState(extension);

  const { errorMessage } = Object(await readJson(request));
  expectExit(state, extension, {
    errorType: phase === "init" ? "Extension.InitError" : "Extension.ExitError",
    errorMessage: `${extension.name} reported ${type}${errorMessage ? `: ${errorMessage}` : ""}`,
  });
  accept(response);
}

function wrongState({ status }: Extension): Refusal {
  return refuse(
    "InvalidExtensionState",
    `That call is not allowed while the extension is ${status}.`,
  );
}
