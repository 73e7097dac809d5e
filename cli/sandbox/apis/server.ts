import { errorMessage } from "../../errors.ts";
import { type Listener, listen, sendJson } from "../http.ts";
import { CONCURRENT_RUNTIME_ROUTES } from "./concurrent-runtime.ts";
import { EXTENSION_ROUTES } from "./extensions.ts";
import { type Api, Refusal } from "./route.ts";
import { RUNTIME_ROUTES } from "./runtime.ts";
import { LOGS_ROUTE, TELEMETRY_ROUTE } from "./subscriptions.ts";

const ROUTES = [...RUNTIME_ROUTES, ...EXTENSION_ROUTES, TELEMETRY_ROUTE, LOGS_ROUTE];
const MANAGED_INSTANCES_ROUTES = [
  ...CONCURRENT_RUNTIME_ROUTES,
  ...EXTENSION_ROUTES,
  TELEMETRY_ROUTE,
];

/** The server at AWS_LAMBDA_RUNTIME_API. */
export function serveApis(api: Api): Promise<Listener> {
  const routes = api.settings.managedInstances ? MANAGED_INSTANCES_ROUTES : ROUTES;
  return listen(async (request, response) => {
    const [path = ""] = (request.url ?? "").split("?");
    try {
      const route = routes.find(
        ([method, pattern]) => method === request.method && pattern.test(path),
      );
      if (!route) throw new Refusal(404, "NotFound", `There is no ${request.method} ${path}.`);
      const [, pattern, handle] = route;
      await handle({ ...api, request, response, captured: pattern.exec(path)?.[1] ?? "" });
    } catch (error) {
      const { status, errorType } =
        error instanceof Refusal ? error : { status: 500, errorType: "InternalServerError" };
      sendJson(response, status, { errorMessage: errorMessage(error), errorType });
    }
    api.state.changed();
  });
}
