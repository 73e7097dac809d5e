import { asUserError, UserError } from "../../errors.ts";
import type { Region } from "../aws/account.ts";
import type { SharingPlan } from "./plan.ts";
import {
  addGrant,
  type Grant,
  granteesOf,
  readGrants,
  removeGrant,
  type VersionId,
} from "./policy.ts";

/** What happened to one version's policy. */
export interface PolicyChange {
  /** The policy now. Unset if it is not known. */
  grants: Grant[] | undefined;
  granted: string[];
  withdrawn: string[];
  failures: { grantee: string; error: UserError }[];
}

/** What `plan` would do to the grants that are `present`. */
export function predictSharing(present: readonly Grant[], plan: SharingPlan): PolicyChange {
  const gone = [...plan.withdraw, ...plan.replace];
  const ours = granteesOf(present.filter(({ origin }) => origin !== "other"));
  return {
    grants: [...present.filter((grant) => !gone.includes(grant)), ...plan.add],
    granted: granteesOf(plan.add).filter((grantee) => !ours.includes(grantee)),
    withdrawn: granteesOf(plan.withdraw),
    failures: [],
  };
}

/** Tries every change, whichever fail, and reports only the ones that happened. */
export async function applySharing(
  region: Region,
  version: VersionId,
  present: readonly Grant[],
  plan: SharingPlan,
): Promise<PolicyChange> {
  const errors = new Map<Grant, UserError>();
  async function tryEach(grants: readonly Grant[], change: typeof addGrant): Promise<void> {
    for (const grant of grants)
      await change(region, version, grant).catch((error) => errors.set(grant, asUserError(error)));
  }
  await tryEach(plan.withdraw, removeGrant);
  await tryEach(plan.add, addGrant);
  const notAdded = granteesOf(plan.add.filter((grant) => errors.has(grant)));
  const replace = plan.replace.filter(({ grantee }) => !notAdded.includes(grantee));
  await tryEach(replace, removeGrant);

  // A call that failed may have taken effect, in this try or an earlier one. The policy tells.
  const now = errors.size > 0 ? await readGrants(region, version).catch(() => undefined) : [];
  for (const grant of now ? [...errors.keys()] : []) {
    if (now?.some(({ id }) => id === grant.id) === plan.add.includes(grant)) errors.delete(grant);
  }

  const done = (grants: readonly Grant[]): Grant[] => grants.filter((grant) => !errors.has(grant));
  const change = predictSharing(present, {
    withdraw: done(plan.withdraw),
    add: done(plan.add),
    replace: done(replace),
  });
  const name = `${version.LayerName}:${version.VersionNumber} in ${region.name}`;
  const failures = (grants: readonly Grant[], verb: string): PolicyChange["failures"] =>
    grants.flatMap((grant) => {
      const cause = errors.get(grant);
      if (!cause) return [];
      const message = `Could not ${verb} ${name} with ${grant.grantee}. ${cause.message}`;
      const error = new UserError(cause.code, message, cause.fix, { cause });
      return [{ grantee: grant.grantee, error }];
    });
  return {
    ...change,
    grants: now && change.grants,
    // A statement that could not be replaced gives no access but what was asked for.
    failures: [...failures(plan.withdraw, "stop sharing"), ...failures(plan.add, "share")],
  };
}
