import { UserError } from "../errors.ts";
import type { Account } from "./aws.ts";
import { deleteVersion, layerUsers, listVersions } from "./history.ts";
import type { Place, Pruning } from "./places.ts";

/** Only reads. Where it cannot see who uses the layer, it plans nothing. */
export function planPruning(
  places: readonly Place[],
  keep: number,
  account: Account,
): Promise<Pruning[]> {
  const users = new Map<string, ReturnType<typeof layerUsers>>();
  return Promise.all(
    places.map((place) =>
      attempt({ ...place, versions: [] }, async (pruning) => {
        const region = account.region(place.region);
        const old = (await listVersions(region, place.name)).versions.slice(keep);
        if (old.length > 0 && !users.has(place.region)) users.set(place.region, layerUsers(region));
        const used = old.length > 0 ? await users.get(place.region) : undefined;
        pruning.versions = old.map(({ version, arn }) => ({
          version,
          arn,
          status: used?.has(arn) ? "in-use" : "planned",
          usedBy: used?.get(arn),
        }));
      }),
    ),
  );
}

export function applyPruning(plan: readonly Pruning[], account: Account): Promise<Pruning[]> {
  return Promise.all(
    plan.map((planned) =>
      attempt(
        { ...planned, versions: planned.versions.map((each) => ({ ...each })) },
        async ({ region, name, versions }) => {
          for (const each of versions.filter(({ status }) => status === "planned")) {
            await deleteVersion(account.region(region), name, each.version);
            each.status = "deleted";
          }
        },
      ),
    ),
  );
}

async function attempt(
  pruning: Pruning,
  work: (pruning: Pruning) => Promise<void>,
): Promise<Pruning> {
  try {
    await work(pruning);
    return pruning;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { ...pruning, error };
  }
}
