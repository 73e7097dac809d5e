import { asUserError } from "../errors.ts";
import { ARCHITECTURES, type Architecture } from "../lambda/architectures.ts";
import type { Account, Region } from "./aws/account.ts";
import { deleteVersion, type Listed, layerUsers, listVersions, suits } from "./history.ts";
import type { OldVersion, Place, Pruning } from "./places.ts";
import { granteesOf, readGrants } from "./sharing/policy.ts";

export interface PruneRules {
  keep: number;
  includeShared: boolean;
  /** Only versions for one of these may go. */
  architectures: readonly Architecture[];
}

/** Only reads. It plans to delete nothing whose users it could not look for. */
export function planPruning(
  places: readonly Place[],
  { keep, includeShared, architectures }: PruneRules,
  account: Account,
): Promise<Pruning[]> {
  const usersByRegion = new Map<string, ReturnType<typeof layerUsers>>();
  return Promise.all(
    places.map((place) =>
      attempt({ ...place, versions: [] }, async (pruning) => {
        const region = account.region(place.region);
        const { versions } = await listVersions(region, place.name);
        const old = oldVersions(versions, keep).filter((version) =>
          architectures.some((architecture) => suits(version.architectures, architecture)),
        );
        if (old.length === 0) return;
        const users = usersByRegion.get(place.region) ?? layerUsers(region);
        usersByRegion.set(place.region, users);
        for (const { version, arn } of old) {
          const usedBy = (await users).get(arn);
          const each: OldVersion = { version, arn, status: usedBy ? "in-use" : "planned", usedBy };
          if (!usedBy && !includeShared) await keepIfShared(each, pruning, region);
          pruning.versions.push(each);
        }
      }),
    ),
  );
}

/** All but the newest `keep` for each architecture, since one name may hold a zip for each. */
function oldVersions(versions: readonly Listed[], keep: number): Listed[] {
  const newest = ARCHITECTURES.flatMap((architecture) =>
    versions.filter(({ architectures }) => suits(architectures, architecture)).slice(0, keep),
  );
  return versions.slice(keep).filter((version) => !newest.includes(version));
}

async function keepIfShared(old: OldVersion, pruning: Pruning, region: Region): Promise<void> {
  try {
    const grants = await readGrants(region, {
      LayerName: pruning.name,
      VersionNumber: old.version,
    });
    if (grants.length > 0) Object.assign(old, { status: "shared", sharedWith: granteesOf(grants) });
  } catch (error) {
    old.status = "unknown";
    pruning.error ??= asUserError(error);
  }
}

/** `fresh`, but planning to delete only what `confirmed` planned to delete too. */
export function withinConfirmed(
  fresh: readonly Pruning[],
  confirmed: readonly Pruning[],
): Pruning[] {
  const planned = confirmed.flatMap(({ versions }) => versions.filter(isPlanned));
  const arns = new Set(planned.map(({ arn }) => arn));
  return fresh.map((pruning) => ({
    ...pruning,
    versions: pruning.versions.filter((each) => !isPlanned(each) || arns.has(each.arn)),
  }));
}

export function applyPruning(plan: readonly Pruning[], account: Account): Promise<Pruning[]> {
  return Promise.all(
    plan.map((planned) =>
      attempt(
        { ...planned, versions: planned.versions.map((each) => ({ ...each })) },
        async ({ region, name, versions }) => {
          for (const each of versions.filter(isPlanned)) {
            await deleteVersion(account.region(region), name, each.version);
            each.status = "deleted";
          }
        },
      ),
    ),
  );
}

export function isPlanned({ status }: OldVersion): boolean {
  return status === "planned";
}

async function attempt(
  pruning: Pruning,
  work: (pruning: Pruning) => Promise<void>,
): Promise<Pruning> {
  try {
    await work(pruning);
    return pruning;
  } catch (error) {
    return { ...pruning, error: asUserError(error) };
  }
}
