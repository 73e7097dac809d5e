import { stopOnErrors } from "../artifact/check-failed.ts";
import type { Artifact } from "../artifact/record.ts";
import { UsageError, UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import { SECRET_RULES } from "../project/rule-ids.ts";
import { displayPath } from "../system/paths.ts";
import type { Account } from "./aws.ts";
import { planSharing, type SharingChanges, wantedGrants } from "./sharing.ts";
import { differences, newestVersion, type Version } from "./versions.ts";

/** One zip in one region. */
export interface Destination {
  artifact: Artifact;
  region: string;
}

export interface Step extends Destination {
  status: "planned" | "unchanged" | "published" | "failed";
  /** Why a new version is needed. */
  reason?: string;
  /** The version that holds this build, once there is one. */
  version?: Version;
  sharing: SharingChanges;
  error?: UserError;
}

/** Refuses, before anything is sent, what could only go wrong. */
export function checkDestinations(destinations: readonly Destination[]): void {
  const owners = new Map<string, Artifact>();
  for (const { artifact, region } of destinations) {
    const { name } = artifact.record.publish;
    refuseSharedSecrets(artifact);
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

function refuseSharedSecrets({ zip, record }: Artifact): void {
  if (wantedGrants(record.publish.share).length === 0) return;
  const secrets = record.warnings.filter(({ rule }) => SECRET_RULES.includes(rule));
  stopOnErrors(
    `${displayPath(zip)}, which would be shared`,
    secrets.map((secret) => ({ ...secret, severity: "error" })),
  );
}

export function needsBucket({ record }: Artifact): boolean {
  return record.zippedBytes >= LIMITS.directUploadBytes;
}

export function checkBuckets(steps: readonly Step[]): void {
  for (const { artifact, status } of steps) {
    if (status !== "planned" || !needsBucket(artifact) || artifact.record.publish.bucket) continue;
    throw new UsageError(
      "needs-bucket",
      `${displayPath(artifact.zip)} is ${formatBytes(artifact.record.zippedBytes)}; from ${formatBytes(LIMITS.directUploadBytes)} up, Lambda takes a zip only from S3.`,
      'Name a bucket in the same region, with --bucket or "publish.bucket". {region} stands for the region.',
    );
  }
}

export function newVersionStep(destination: Destination, reason: string): Step {
  const grant = wantedGrants(destination.artifact.record.publish.share);
  return { ...destination, status: "planned", reason, sharing: { grant, revoke: [] } };
}

/** Compares a build with what is published. It only reads. */
export async function planStep(destination: Destination, account: Account): Promise<Step> {
  const { record } = destination.artifact;
  const region = account.region(destination.region);
  const { name, share } = record.publish;
  try {
    const version = await newestVersion(region, name);
    if (!version) return newVersionStep(destination, "first version");
    const changed = differences(version, record);
    if (changed.length > 0) return newVersionStep(destination, `new ${changed.join(", ")}`);
    const sharing = await planSharing(
      region,
      { LayerName: name, VersionNumber: version.number },
      wantedGrants(share),
    );
    return { ...destination, status: "unchanged", version, sharing };
  } catch (error) {
    return failedStep(destination, error);
  }
}

/** An expected error fails its own step and no other. A bug is thrown on. */
export function failedStep(step: Destination, error: unknown): Step {
  if (!(error instanceof UserError)) throw error;
  return { ...step, status: "failed", sharing: { grant: [], revoke: [] }, error };
}
