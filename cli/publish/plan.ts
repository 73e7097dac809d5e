import { stopOnErrors } from "../artifact/check-failed.ts";
import type { Artifact } from "../artifact/record.ts";
import { UsageError, type UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import { SECRET_RULES } from "../project/rule-ids.ts";
import { displayPath } from "../system/paths.ts";
import type { Account } from "./aws/account.ts";
import { type SharingRequest, wantedGrants } from "./sharing/plan.ts";
import { granteesOf } from "./sharing/policy.ts";
import { differences, newestVersion, type Version } from "./versions.ts";

/** One zip in one region. */
export interface Destination {
  artifact: Artifact;
  region: string;
  request: SharingRequest;
}

export type Comparison =
  | { status: "unchanged"; version: Version }
  | { status: "planned"; reason: string; previous?: Version };

/** Compares a build with what is published. It only reads. */
export async function compare(
  { artifact: { record }, region }: Destination,
  account: Account,
): Promise<Comparison> {
  const version = await newestVersion(account.region(region), record.publish.name, record.arch);
  if (!version) return { status: "planned", reason: "first version" };
  const changed = differences(version, record);
  return changed.length === 0
    ? { status: "unchanged", version }
    : { status: "planned", reason: `new ${changed.join(", ")}`, previous: version };
}

/** Refuses, before anything is sent, what could only go wrong. */
export function checkDestinations(destinations: readonly Destination[]): void {
  const owners = new Map<string, Artifact>();
  for (const destination of destinations) {
    const { artifact, region } = destination;
    const { name } = artifact.record.publish;
    refuseSharedSecrets(destination);
    refuseContradiction(destination);
    const owner = owners.get(`${name} ${region}`) ?? artifact;
    owners.set(`${name} ${region}`, owner);
    if (owner === artifact) continue;
    throw new UsageError(
      "name-clash",
      `${displayPath(owner.zip)} and ${displayPath(artifact.zip)} would both be published as "${name}".`,
      'Give them different names in "publish.name"; {name} and {arch} help.',
    );
  }
}

function refuseSharedSecrets({ artifact: { zip, record }, request }: Destination): void {
  if (wantedGrants(request).length === 0) return;
  const secrets = record.warnings.filter(({ rule }) => SECRET_RULES.includes(rule));
  stopOnErrors(
    `${displayPath(zip)}, which would be shared`,
    secrets.map((secret) => ({ ...secret, severity: "error" })),
  );
}

function refuseContradiction({ artifact, request }: Destination): void {
  const both = granteesOf(wantedGrants(request)).find((each) => request.unshare.includes(each));
  if (!both) return;
  throw new UsageError(
    "usage",
    `${artifact.record.layer} cannot be both shared and unshared with ${both}.`,
    request.settings.includes(both)
      ? 'Take it out of "publish.share" first, or the next run would share it again.'
      : "Leave out one of the two flags.",
  );
}

export function needsBucket({ record }: Artifact): boolean {
  return record.zippedBytes >= LIMITS.directUploadBytes;
}

/** A large zip needs no bucket while it is unchanged, so only a comparison can tell. */
export async function checkBuckets(
  destinations: readonly Destination[],
  isNew: (destination: Destination) => Promise<boolean>,
): Promise<void> {
  const atRisk = destinations.filter(
    ({ artifact }) => needsBucket(artifact) && !artifact.record.publish.bucket,
  );
  await Promise.all(
    atRisk.map(async (destination) => {
      if (await isNew(destination)) throw bucketNeeded(destination.artifact);
    }),
  );
}

export function bucketNeeded({ zip, record }: Artifact): UserError {
  return new UsageError(
    "needs-bucket",
    `${displayPath(zip)} is ${formatBytes(record.zippedBytes)}; from ${formatBytes(LIMITS.directUploadBytes)} up, Lambda takes a zip only from S3.`,
    'Name a bucket in the same region, with --bucket or "publish.bucket". {region} stands for the region.',
  );
}
