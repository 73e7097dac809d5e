import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import {
  type FunctionConfiguration,
  GetFunctionConfigurationCommand,
  UpdateFunctionConfigurationCommand,
} from "@aws-sdk/client-lambda";
import { UserError } from "../../errors.ts";
import type { Region } from "../aws/account.ts";
import { ignoreStatus, statusOf } from "../aws/failures.ts";
import { redact } from "../aws/redact.ts";
import { backoffMs, TIMING } from "../timing.ts";
import { type Attachment, currentAttachment } from "./attachment.ts";

const MAX_CONFLICTS = 5;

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
  for (let tries = 1; ; tries++) {
    const fn = await settled(region, FunctionName);
    const [now, after] = [currentAttachment(fn), await change(fn)];
    first ??= now;
    // After a failed update, Lambda may show settings that never took effect.
    failedBefore ??= fn.LastUpdateStatus === "Failed";
    const changed = failedBefore || !isDeepStrictEqual(first, after);
    const update = { fn, before: first, after, changed };
    if (dryRun || !changed) return update;
    if (tries > 1 && isDeepStrictEqual(now, after)) return succeeded(update, fn);

    const setsVariables = !isDeepStrictEqual(now.variables, after.variables);
    const Environment = setsVariables ? { Variables: after.variables } : undefined;
    const command = new UpdateFunctionConfigurationCommand({
      FunctionName,
      RevisionId: fn.RevisionId,
      Layers: after.layers,
      Environment,
    });
    try {
      await region.call(
        "lambda:UpdateFunctionConfiguration",
        (attempt) => region.lambda.send(command, attempt),
        { secrets: valuesIn(update) },
      );
    } catch (error) {
      // Someone else got there first, or we did ourselves and the reply was lost.
      if ([409, 412].includes(statusOf(error) ?? 0) && tries < MAX_CONFLICTS) continue;
      throw error;
    }
    return succeeded(update, await settled(region, FunctionName));
  }
}

function succeeded(
  update: Update,
  { FunctionName, LastUpdateStatus, LastUpdateStatusReason = "" }: FunctionConfiguration,
): Update {
  if (LastUpdateStatus !== "Failed") return update;
  throw new UserError(
    "update-failed",
    `Lambda could not update ${FunctionName}: ${redact(LastUpdateStatusReason, valuesIn(update))}`,
    "Fix that, and run the command again.",
  );
}

function valuesIn({ before, after }: Update): string[] {
  return [...Object.values(before.variables), ...Object.values(after.variables)];
}

/** The function, once no update is in progress. Its revision changes when one ends. */
async function settled(
  { lambda, call, name }: Region,
  FunctionName: string,
): Promise<FunctionConfiguration> {
  const deadline = Date.now() + TIMING.functionUpdate;
  for (let looks = 0; Date.now() < deadline; looks++) {
    const command = new GetFunctionConfigurationCommand({ FunctionName });
    const fn = await ignoreStatus(
      [404],
      call("lambda:GetFunctionConfiguration", (attempt) => lambda.send(command, attempt)),
    );
    if (!fn)
      throw new UserError(
        "unknown-function",
        `There is no function ${FunctionName} in ${name}.`,
        "Check its name and --region.",
      );
    if (fn.LastUpdateStatus !== "InProgress" && fn.State !== "Pending") return fn;
    await sleep(backoffMs(looks));
  }
  throw new UserError(
    "update-failed",
    `${FunctionName} was still being updated after ${TIMING.functionUpdate / 60_000} minutes.`,
    "Look at it in the console, and run the command again.",
  );
}
