import { asUserError, UserError } from "../../errors.ts";
import type { Reporter } from "../../reporter.ts";
import type { Region } from "../aws/account.ts";
import { statusOf } from "../aws/failures.ts";
import { listVersions } from "../history.ts";
import type { PublishedEntry } from "../published.ts";
import type { Version } from "../versions.ts";
import { applySharing, type PolicyChange, predictSharing } from "./apply.ts";
import { planSharing, type SharingRequest, wantedGrants } from "./plan.ts";
import { type Grant, granteesOf, readGrants, type VersionId } from "./policy.ts";

/** What a run did, or in a dry run would do, to the sharing of one name in one region. */
export interface Sharing extends PolicyChange {
  olderVersions: { version: number; withdrawn: string[] }[];
}

export interface SharingJob {
  region: Region;
  name: string;
  request: SharingRequest;
  /** The settings have a `share` key, even an empty one. */
  hasShareKey: boolean;
  dryRun: boolean;
  reporter: Reporter;
}

export const NO_SHARING: Sharing = {
  grants: undefined,
  granted: [],
  withdrawn: [],
  failures: [],
  olderVersions: [],
};

/** `recorded` is what published.json has for this version. */
export async function shareExistingVersion(
  job: SharingJob,
  version: Version,
  recorded: PublishedEntry | undefined,
): Promise<PolicyChange> {
  const { region, name, request } = job;
  const id = { LayerName: name, VersionNumber: version.number };
  const asksForChange =
    job.hasShareKey ||
    [...request.flags, ...request.unshare].length > 0 ||
    (request.withdrawsUnlisted && Boolean(recorded?.shared?.settings.length));
  try {
    const present = withRecordedOrigins(await readGrants(region, id), job, recorded);
    return await change(job, id, present, request);
  } catch (error) {
    // A role that shares nothing need not be allowed to read policies.
    if (asksForChange || statusOf(error) !== 403) throw error;
    job.reporter.warn(
      `Whether ${name} is shared is not known, because lambda:GetLayerVersionPolicy was denied. Its access is unchanged.`,
    );
    return NO_SHARING;
  }
}

/** In a dry run there is no `version` yet. `recorded` is what published.json had for `previous`. */
export async function shareNewVersion(
  job: SharingJob,
  version: Version | undefined,
  previous: Version | undefined,
  recorded: PublishedEntry | undefined,
): Promise<PolicyChange> {
  const id = { LayerName: job.name, VersionNumber: version?.number ?? 0 };
  const changed = await change(job, id, [], job.request);
  if (previous) await warnOfGrantsLeftBehind(job, previous, recorded);
  return changed;
}

/** Carries out `--unshare --all-versions` on every version but `except`. */
export async function unshareOlderVersions(
  job: SharingJob,
  except: number | undefined,
): Promise<Pick<Sharing, "olderVersions" | "failures">> {
  const { region, name, request } = job;
  const outcome: Pick<Sharing, "olderVersions" | "failures"> = { olderVersions: [], failures: [] };
  const fail = (subject: string, thrown: unknown): void => {
    const cause = asUserError(thrown);
    for (const grantee of request.unshare) {
      const message = `Could not stop sharing ${subject} in ${region.name} with ${grantee}. ${cause.message}`;
      const error = new UserError(cause.code, message, cause.fix, { cause });
      outcome.failures.push({ grantee, error });
    }
  };

  const listed = await listVersions(region, name).catch((error) => fail(name, error));
  for (const { version } of listed?.versions ?? []) {
    if (version === except) continue;
    const id = { LayerName: name, VersionNumber: version };
    const present = await readGrants(region, id).catch((error) =>
      fail(`${name}:${version}`, error),
    );
    if (!present) continue;
    const onlyUnshare = { ...request, settings: [], withdrawsUnlisted: false, flags: [] };
    const { withdrawn, failures } = await change(job, id, present, onlyUnshare);
    if (withdrawn.length > 0) outcome.olderVersions.push({ version, withdrawn });
    outcome.failures.push(...failures);
  }
  return outcome;
}

async function change(
  { region, dryRun }: SharingJob,
  version: VersionId,
  present: readonly Grant[],
  request: SharingRequest,
): Promise<PolicyChange> {
  const plan = planSharing(present, request);
  return dryRun ? predictSharing(present, plan) : applySharing(region, version, present, plan);
}

/**
 * layerkit 0.1.0 gave a flag's grant the same id as a setting's, and its entries in published.json
 * have no `shared`. With such an entry and no `share` in the settings, a flag made the grants.
 */
function withRecordedOrigins(
  grants: readonly Grant[],
  { hasShareKey, request }: SharingJob,
  recorded: PublishedEntry | undefined,
): Grant[] {
  if (!recorded) return [...grants];
  const fromFlags = recorded.shared?.flags ?? (hasShareKey ? [] : granteesOf(grants));
  const isFromFlag = ({ origin, grantee }: Grant): boolean =>
    origin === "settings" && fromFlags.includes(grantee) && !request.settings.includes(grantee);
  return grants.map((grant) => (isFromFlag(grant) ? { ...grant, origin: "flag" } : grant));
}

/** Lambda shares one version at a time, so a new one neither takes over a grant nor ends it. */
async function warnOfGrantsLeftBehind(
  job: SharingJob,
  previous: Version,
  recorded: PublishedEntry | undefined,
): Promise<void> {
  const { region, name, request, reporter } = job;
  const id = { LayerName: name, VersionNumber: previous.number };
  // Only advice, so no failure to read it may fail the run.
  const grants = withRecordedOrigins(await readGrants(region, id).catch(() => []), job, recorded);
  const wanted = granteesOf(wantedGrants(request));
  if (wanted.includes("public")) return;
  const covered = [...wanted, ...request.unshare];
  const left = grants.filter(({ grantee }) => !covered.includes(grantee));
  const isUnlisted = ({ origin }: Grant): boolean =>
    origin === "settings" && request.withdrawsUnlisted;
  const warn = (which: readonly Grant[], advice: string): void => {
    if (which.length === 0) return;
    reporter.warn(
      `The previous version of ${name} is shared with ${granteesOf(which).join(", ")}, and the new one is not. ${advice}`,
    );
  };
  warn(
    left.filter((grant) => !isUnlisted(grant)),
    'To share every version, use "publish.share".',
  );
  warn(left.filter(isUnlisted), "To end that access too, use --unshare with --all-versions.");
}
