import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import {
  type FunctionConfiguration,
  GetFunctionConfigurationCommand,
  UpdateFunctionConfigurationCommand,
} from "@aws-sdk/client-lambda";
import { UserError } from "../errors.ts";
import { type Attachment, currentAttachment } from "./attachment.ts";
import type { Region } from "./aws.ts";
import { ignoreStatus, statusOf } from "./failures.ts";

const MAX_CONFLICTS = 5;
const MAX_WAIT_MINUTES = 10;

export interface Update {
  fn: FunctionConfiguration;
  before: Attachment;
  after: Attachment;
  changed: boolean;
}

/** Brings a function to what `change` makes of it, without undoing anyone else's update, and waits. */
export async function updateFunction(
  region: Region,
  FunctionName: string,
  change: (fn: FunctionConfiguration) => Promise<Attachment>,
  dryRun: boolean,
): Promise<Update> {
  let first: Attachment | undefined;
  let failedBefore: boolean | undefined;
  for (let attempt = 1; ; attempt++) {
    const fn = await settled(region, FunctionName);
    const [now, after] = [currentAttachment(fn), await change(fn)];
    first ??= now;
    // After a failed update, Lambda may show settings that never took effect.
    failedBefore ??= fn.LastUpdateStatus === "Failed";
    const changed = failedBefore || !isDeepStrictEqual(first, after);
    const update = { fn, before: first, after, changed };
    if (dryRun || !changed) return update;
    if (attempt > 1 && isDeepStrictEqual(now, after)) return succeeded(update, fn);

    const setsVariables = !isDeepStrictEqual(now.variables, after.variables);
    if (setsVariables && fn.Environment?.Error) {
      throw new UserError(
        "cannot-attach",
        `The variables of ${FunctionName} cannot be read, so setting one would wipe the rest.`,
        "Allow kms:Decrypt on the function's key.",
      );
    }
    const Environment = setsVariables ? { Variables: after.variables } : undefined;
    const command = new UpdateFunctionConfigurationCommand({
      FunctionName,
      RevisionId: fn.RevisionId,
      Layers: after.layers,
      Environment,
    });
    try {
      await region.call("lambda:UpdateFunctionConfiguration", () => region.lambda.send(command));
    } catch (error) {
      // Someone else got there first, or we did ourselves and the reply was lost.
      if ([409, 412].includes(statusOf(error) ?? 0) && attempt < MAX_CONFLICTS) continue;
      throw error;
    }
    return succeeded(update, await settled(region, FunctionName));
  }
}

function succeeded(
  update: Update,
  { FunctionName, LastUpdateStatus, LastUpdateStatusReason }: FunctionConfiguration,
): Update {
  if (LastUpdateStatus !== "Failed") return update;
  throw new UserError(
    "update-failed",
    `Lambda could not update ${FunctionName}: ${LastUpdateStatusReason}`,
    "Fix that, and run the command again.",
  );
}

/** The function, once no update is in progress. Its revision changes when one ends. */
async function settled(
  { lambda, call, name }: Region,
  FunctionName: string,
): Promise<FunctionConfiguration> {
  const deadline = Date.now() + MAX_WAIT_MINUTES * 60_000;
  for (let wait = 200; Date.now() < deadline; wait = Math.min(5000, wait * 2)) {
    const command = new GetFunctionConfigurationCommand({ FunctionName });
    const fn = await ignoreStatus(
      [404],
      call("lambda:GetFunctionConfiguration", () => lambda.send(command)),
    );
    if (!fn)
      throw new UserError(
        "unknown-function",
        `There is no function ${FunctionName} in ${name}.`,
        "Check its name and --region.",
      );
    if (fn.LastUpdateStatus !== "InProgress" && fn.State !== "Pending") return fn;
    await sleep(wait);
  }
  throw new UserError(
    "update-failed",
    `${FunctionName} was still being updated after ${MAX_WAIT_MINUTES} minutes.`,
    "Look at it in the console, and run the command again.",
  );
}
