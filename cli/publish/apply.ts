import { setTimeout as sleep } from "node:timers/promises";
import type { PublishLayerVersionCommand } from "@aws-sdk/client-lambda";
import pLimit from "p-limit";
import type { BuildRecord } from "../artifact/record.ts";
import { asUserError, UserError } from "../errors.ts";
import type { Reporter } from "../reporter.ts";
import type { Account, Region } from "./aws.ts";
import { loadContent, type Stage } from "./content.ts";
import { isUnclear } from "./failures.ts";
import { failedStep, type Step } from "./plan.ts";
import { applySharing } from "./sharing.ts";
import { differences, newestVersion, toVersion, type Version } from "./versions.ts";

/** Each zip in progress is held in memory once, however many regions it goes to. */
const ZIPS_AT_ONCE = 2;
const REGIONS_AT_ONCE = 8;
const MAX_SENDS = 3;
/** When to look for the version after an unclear failure: Lambda may still be at work on it. */
const LOOK_DELAYS_MS = [250, 1000, 3000];

/** Carries out a plan. Each step ends with an outcome of its own, in the plan's order. */
export async function applyPlan(
  plan: readonly Step[],
  account: Account,
  reporter: Reporter,
  onOutcome: (step: Step) => Promise<void>,
): Promise<Step[]> {
  const outcomes = new Map<Step, Step>();
  await pLimit(ZIPS_AT_ONCE).map(
    new Set(plan.map(({ artifact }) => artifact)),
    async (artifact) => {
      let content: Promise<Stage> | undefined;
      const stage: Stage = async (region, status) => {
        content ??= loadContent(artifact);
        return (await content)(region, status);
      };
      const steps = plan.filter((step) => step.artifact === artifact);
      await pLimit(REGIONS_AT_ONCE).map(steps, async (step) => {
        const outcome = await applyStep(step, account.region(step.region), stage, reporter);
        outcomes.set(step, outcome);
        // Failing to write it down must not stop the other regions, or hide what was published.
        await onOutcome(outcome).catch((error) =>
          outcomes.set(step, { ...outcome, error: outcome.error ?? asUserError(error) }),
        );
      });
    },
  );
  return plan.map((step) => outcomes.get(step) ?? step);
}

async function applyStep(
  planned: Step,
  region: Region,
  stage: Stage,
  reporter: Reporter,
): Promise<Step> {
  const { record } = planned.artifact;
  const { name } = record.publish;
  let step = planned;
  try {
    if (step.status === "planned") {
      const version = await reporter.step(`Publishing ${name} to ${region.name}`, async (status) =>
        publishOnce(await stage(region, status), record, region),
      );
      step = { ...step, status: "published", version };
    }
    if (step.version) {
      await applySharing(
        region,
        { LayerName: name, VersionNumber: step.version.number },
        step.sharing,
      );
    }
    return step;
  } catch (error) {
    return failedStep(step, error);
  }
}

/** PublishLayerVersion is not idempotent, so it is sent again only when no version came of it. */
async function publishOnce(
  command: PublishLayerVersionCommand,
  record: BuildRecord,
  region: Region,
): Promise<Version> {
  for (let sends = 1; ; sends++) {
    try {
      const send = () => region.lambda.send(command);
      const response = await region.call("lambda:PublishLayerVersion", send, { repeatable: false });
      return verified(toVersion(response), record);
    } catch (error) {
      if (!isUnclear(error)) throw error;
      const arrived = await lookFor(record, region);
      if (arrived) return arrived;
      if (sends === MAX_SENDS) throw error;
    }
  }
}

async function lookFor(record: BuildRecord, region: Region): Promise<Version | undefined> {
  for (const delay of LOOK_DELAYS_MS) {
    await sleep(delay);
    const newest = await newestVersion(region, record.publish.name);
    if (newest && differences(newest, record).length === 0) return newest;
  }
  return undefined;
}

function verified(version: Version, { codeSha256 }: BuildRecord): Version {
  if (version.codeSha256 === codeSha256) return version;
  throw new UserError(
    "hash-mismatch",
    `Lambda stored ${version.arn} with the hash ${version.codeSha256}, but the zip's is ${codeSha256}.`,
    "Do not use that version. Publish again to make a sound one.",
  );
}
