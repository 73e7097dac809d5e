import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { STREAMING } from "../../../../sdk/internal/streaming.ts";
import { runtimeError } from "../../../../sdk/runtime/errors.ts";
import { ancestors } from "../../../system/paths.ts";

export type Handler = (...args: unknown[]) => unknown;
type ClientVersion = 3 | 4;

const requireModule = createRequire(import.meta.url);

/** Finds and loads the function's handler as that version of AWS's client does. */
export async function loadHandler(version: ClientVersion): Promise<Handler> {
  const { _HANDLER: name = "", LAMBDA_TASK_ROOT: root = "" } = process.env;
  if (name.includes("..")) {
    const message = `'${name}' is not a valid handler name: it contains '..'.`;
    throw runtimeError("MalformedHandlerName", message);
  }
  const [, folder = "", file, exportPath = ""] = /^(.*\/)?([^./]*)\.([^/]*)$/.exec(name) ?? [];
  if (file === undefined) throw runtimeError("MalformedHandlerName", "Bad handler");

  const module = await loadModule(resolve(root, folder), file, version).catch((error) => {
    if (error instanceof SyntaxError)
      throw runtimeError("UserCodeSyntaxError", String(error), error);
    if (error?.code === "MODULE_NOT_FOUND")
      throw runtimeError("ImportModuleError", String(error), error);
    throw error;
  });

  // Version 4 also looks in the default export, but never at the members of a function.
  const member = (parent: unknown, key: string): unknown =>
    version === 4 && typeof parent !== "object" ? undefined : Object(parent)[key];
  const find = (from: unknown): unknown => exportPath.split(".").reduce(member, from);
  const handler = find(module) || (version === 4 && find(Object(module).default));
  if (!handler) throw runtimeError("HandlerNotFound", `${name} is undefined or not exported`);
  if (typeof handler !== "function")
    throw runtimeError("HandlerNotFound", `${name} is not a function`);
  return handler as Handler;
}

export function streams(handler: Handler): boolean {
  const mode = Object(handler)[STREAMING];
  if (!mode || mode === "response") return Boolean(mode);
  throw runtimeError("MalformedStreamingHandler", "Only response streaming is supported.");
}

async function loadModule(folder: string, file: string, version: ClientVersion): Promise<unknown> {
  const base = join(folder, file);
  // A folder of that name counts too, and hides the file beside it.
  const ending = ["", ".js", ".mjs", ".cjs"].find((candidate) => existsSync(base + candidate));
  if (ending === undefined) return requireModule(requireModule.resolve(file, { paths: [folder] }));
  const imports = version === 4 || ending === ".mjs" || (ending === ".js" && isModuleScope(folder));
  return imports ? import(pathToFileURL(base + ending).href) : requireModule(base + ending);
}

function isModuleScope(folder: string): boolean {
  const manifest = ancestors(folder)
    .map((parent) => join(parent, "package.json"))
    .find((path) => existsSync(path));
  try {
    return manifest !== undefined && JSON.parse(readFileSync(manifest, "utf8")).type === "module";
  } catch {
    // Node says what is wrong with it when the file is required.
    return false;
  }
}
