import { header } from "../http.ts";
import { answerRoutes, type Take, truncated } from "./answers.ts";
import { accept, type Exchange, Refusal, type Route } from "./route.ts";
import { becomeIdle, INIT_ERROR_ROUTE, NEXT_PATH, wrongState } from "./runtime.ts";

/** How long after a response breaks off we wait to hear that the runtime has died. */
const EXIT_NOTICE_MS = 200;

/** The Runtime API on Managed Instances. Each open call for the next event is one idle worker. */
export const CONCURRENT_RUNTIME_ROUTES: Route[] = [
  ["GET", NEXT_PATH, next],
  ...answerRoutes(answer),
  INIT_ERROR_ROUTE,
];

function next({ state, response }: Exchange): void {
  const { polls, status } = state.runtime;
  if (status === "failed") throw wrongState(state);
  polls.push(response);
  // A worker may die while the others go on.
  response.on("close", () => {
    if (polls.includes(response)) polls.splice(polls.indexOf(response), 1);
  });
  if (status === "starting") becomeIdle(state);
}

async function answer(exchange: Exchange, take: Take): Promise<void> {
  const { state, request, response, captured: requestId } = exchange;
  const attempt = state.inFlight.get(requestId);
  if (!attempt && state.timedOutIds.delete(requestId)) throw tooLate();
  if (!attempt || attempt.answering)
    throw new Refusal(400, "InvalidRequestID", "Invalid request ID");
  const { invocation } = attempt;
  // Another id is that of an earlier attempt at the same request.
  const invocationId = header(request, "Lambda-Runtime-Invocation-Id");
  if (invocationId !== undefined && invocationId !== invocation.invocationId) throw tooLate();

  attempt.answering = true;
  try {
    await take(exchange, invocation);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    // If the runtime has died, its exit is the better account.
    await state.until(() => false, Date.now() + EXIT_NOTICE_MS);
    if (state.fault) return;
    throw truncated(invocation);
  }
  if (invocation.errorType === "Sandbox.Timedout") throw tooLate();
  accept(response);
}

function tooLate(): Refusal {
  return new Refusal(410, "InvokeTimeout", "Invoke timeout");
}
