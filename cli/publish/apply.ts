import { asUserError, type UserError } from "../errors.ts";
import type { Account } from "./aws/account.ts";
import { publishVersion } from "./new-version.ts";
import { settleEarlierRequest, type Waiting } from "./pending.ts";
import { type Comparison, compare, type Destination } from "./plan.ts";
import type { PublishedFile } from "./published.ts";
import { wantedGrants } from "./sharing/plan.ts";
import {
  NO_SHARING,
  type Sharing,
  type SharingJob,
  shareExistingVersion,
  shareNewVersion,
  unshareOlderVersions,
} from "./sharing/update.ts";
import type { Version } from "./versions.ts";

/** What became of one zip in one region. */
export interface Step extends Destination {
  status: "planned" | "unchanged" | "published" | "failed";
  /** Why a new version is needed. */
  reason?: string;
  /** The version that holds this build, once there is one. */
  version?: Version;
  sharing: Sharing;
  error?: UserError;
}

export interface Run extends Waiting {
  account: Account;
  published: PublishedFile;
  dryRun: boolean;
  /** A dry run that asks AWS nothing. */
  offline: boolean;
}

/** Each destination goes from comparison to result by itself, so a slow one delays no other. */
export async function publishAll(destinations: readonly Destination[], run: Run): Promise<Step[]> {
  const jobs = destinations.map((destination) => ({
    destination,
    comparison: compareWhenSettled(destination, run),
  }));
  const compared = Promise.allSettled(jobs.map(({ comparison }) => comparison));
  const [, steps] = await Promise.all([
    run.offline || run.reporter.step("Comparing with what is published", () => compared),
    Promise.all(jobs.map(({ destination, comparison }) => carryOut(destination, comparison, run))),
  ]);
  return steps;
}

async function compareWhenSettled(destination: Destination, run: Run): Promise<Comparison> {
  if (run.offline) return { status: "planned", reason: "not compared" };
  const { artifact, region } = destination;
  if (!run.dryRun) await settleEarlierRequest(artifact.record, run.account.region(region), run);
  return compare(destination, run.account);
}

/** No failure is thrown, since that would hide what the other destinations did. */
async function carryOut(
  destination: Destination,
  comparison: Promise<Comparison>,
  run: Run,
): Promise<Step> {
  const step: Step = { ...destination, status: "planned", sharing: NO_SHARING };
  const fail = (error: unknown): void => {
    step.status = "failed";
    step.error ??= asUserError(error);
  };
  await comparison.then((compared) => publishAndShare(step, compared, run)).catch(fail);
  for (const { error } of step.sharing.failures) fail(error);
  await record(step, run, step.status === "failed").catch((error) => {
    step.error ??= asUserError(error);
  });
  return step;
}

/** Fills in `step` as it goes, so that a failure leaves in it all that had happened. */
async function publishAndShare(step: Step, compared: Comparison, run: Run): Promise<void> {
  const { artifact, request } = step;
  const { name, share } = artifact.record.publish;
  const { dryRun, reporter } = run;
  const region = run.account.region(step.region);
  const job: SharingJob = { region, name, request, hasShareKey: !!share, dryRun, reporter };

  if (compared.status === "unchanged") {
    const { status, version } = compared;
    Object.assign(step, { status, version });
    const recorded = run.published.entryFor(version.arn);
    step.sharing = { ...NO_SHARING, ...(await shareExistingVersion(job, version, recorded)) };
  } else {
    const { reason, previous } = compared;
    const recorded = previous && run.published.entryFor(previous.arn);
    step.reason = reason;
    if (!dryRun) {
      step.version = await reporter.step(`Publishing ${name} to ${region.name}`, (status) =>
        publishVersion({ ...run, artifact, region, after: previous?.number ?? 0, status }),
      );
      step.status = "published";
      // For a run that is killed while it shares. A failure to write shows at the second try.
      if (wantedGrants(request).length > 0) await record(step, run, true).catch(() => {});
    }
    const changed = await shareNewVersion(job, step.version, previous, recorded);
    step.sharing = { ...NO_SHARING, ...changed };
  }

  if (request.allVersions && !run.offline) {
    const { olderVersions, failures } = await unshareOlderVersions(job, step.version?.number);
    step.sharing = {
      ...step.sharing,
      olderVersions,
      failures: [...step.sharing.failures, ...failures],
    };
  }
}

async function record(
  { artifact, region, version, sharing }: Step,
  { published, dryRun }: Run,
  sharingFailed: boolean,
): Promise<void> {
  if (version && !dryRun)
    await published.add({ ...artifact, region, version, grants: sharing.grants, sharingFailed });
}
