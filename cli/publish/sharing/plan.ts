import type { Share } from "../../project/schema.ts";
import { type Grant, granteesOf, grantTo } from "./policy.ts";

/** What a run says about who may use a zip. Each list holds grantees. */
export interface SharingRequest {
  /** From `publish.share`. */
  settings: string[];
  /** The settings are complete: a grant that they once made, and no longer list, is withdrawn. */
  withdrawsUnlisted: boolean;
  flags: string[];
  unshare: string[];
  /** `unshare` applies to older versions too. */
  allVersions: boolean;
}

export interface SharingPlan {
  /** Withdrawn first, so that a run that stops half way has not shared more widely than asked. */
  withdraw: Grant[];
  add: Grant[];
  /** A grantee has moved between the settings and the flags. Its old statement goes last. */
  replace: Grant[];
}

export function granteesIn({
  accounts = [],
  organization,
  public: everyone,
}: Share = {}): string[] {
  return [
    ...new Set(accounts),
    ...(organization ? [organization] : []),
    ...(everyone ? ["public"] : []),
  ];
}

/** A grantee that is in both belongs to the settings, so that taking it out there withdraws it. */
export function wantedGrants({ settings, flags }: SharingRequest): Grant[] {
  return [...new Set([...settings, ...flags])].map((grantee) =>
    grantTo(grantee, settings.includes(grantee) ? "settings" : "flag"),
  );
}

export function planSharing(present: readonly Grant[], request: SharingRequest): SharingPlan {
  const wanted = wantedGrants(request);
  const isWanted = ({ grantee }: Grant): boolean => granteesOf(wanted).includes(grantee);
  const isIn = (grants: readonly Grant[], { id }: Grant): boolean =>
    grants.some((each) => each.id === id);
  const leftSettings = (grant: Grant): boolean =>
    grant.origin === "settings" && request.withdrawsUnlisted && !isWanted(grant);
  return {
    withdraw: present.filter(
      (grant) => request.unshare.includes(grant.grantee) || leftSettings(grant),
    ),
    add: wanted.filter((grant) => !isIn(present, grant)),
    replace: present.filter(
      (grant) => grant.origin !== "other" && isWanted(grant) && !isIn(wanted, grant),
    ),
  };
}
