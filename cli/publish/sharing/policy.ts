import {
  AddLayerVersionPermissionCommand,
  GetLayerVersionPolicyCommand,
  RemoveLayerVersionPermissionCommand,
} from "@aws-sdk/client-lambda";
import * as z from "zod";
import { UserError } from "../../errors.ts";
import type { Region } from "../aws/account.ts";
import { ignoreStatus, statusOf } from "../aws/failures.ts";

/** One statement of a version's policy. */
export interface Grant {
  id: string;
  /** An account's id, an organization's id, or `public`. */
  grantee: string;
  /** What made it, which the id tells. That decides what may withdraw it. */
  origin: "settings" | "flag" | "other";
}

export interface VersionId {
  LayerName: string;
  VersionNumber: number;
}

const OUR_ID = /^layerkit-(flag-)?(\d{12}|o-[a-z0-9]+|public)$/;
const MAX_CONFLICTS = 3;

export function grantTo(grantee: string, origin: "settings" | "flag"): Grant {
  return { id: `layerkit-${origin === "flag" ? "flag-" : ""}${grantee}`, grantee, origin };
}

export function granteesOf(grants: readonly Grant[]): string[] {
  return [...new Set(grants.map(({ grantee }) => grantee))];
}

const statementSchema = z.object({
  Sid: z.string().default(""),
  Principal: z.unknown().optional(),
  Condition: z.unknown().optional(),
});
const policySchema = z.object({ Statement: z.array(statementSchema) });

export async function readGrants({ lambda, call }: Region, version: VersionId): Promise<Grant[]> {
  const command = new GetLayerVersionPolicyCommand(version);
  // Lambda answers 404 for a policy with no statements.
  const found = await ignoreStatus(
    [404],
    call("lambda:GetLayerVersionPolicy", (attempt) => lambda.send(command, attempt)),
  );
  if (!found) return [];
  try {
    return policySchema.parse(JSON.parse(found.Policy ?? "")).Statement.map(toGrant);
  } catch {
    throw new UserError(
      "bad-policy",
      `The policy of ${version.LayerName}:${version.VersionNumber} is not in a form that layerkit knows.`,
      "Look at it with `aws lambda get-layer-version-policy`.",
    );
  }
}

function toGrant({ Sid: id, Principal, Condition }: z.output<typeof statementSchema>): Grant {
  const [, flag, ours] = OUR_ID.exec(id) ?? [];
  if (ours) return { id, grantee: ours, origin: flag ? "flag" : "settings" };
  const principal = JSON.stringify(Principal ?? "");
  const organization = /"(o-[a-z0-9]+)"/.exec(JSON.stringify(Condition ?? ""))?.[1];
  const account = /\b\d{12}\b/.exec(principal)?.[0];
  const grantee = account ?? organization ?? (principal.includes('"*"') ? "public" : id);
  return { id, grantee, origin: "other" };
}

export async function addGrant(
  region: Region,
  version: VersionId,
  { id, grantee }: Grant,
): Promise<void> {
  const command = new AddLayerVersionPermissionCommand({
    ...version,
    StatementId: id,
    Action: "lambda:GetLayerVersion",
    Principal: /^\d/.test(grantee) ? grantee : "*",
    OrganizationId: grantee.startsWith("o-") ? grantee : undefined,
  });
  for (let conflicts = 1; ; conflicts++) {
    try {
      await region.call("lambda:AddLayerVersionPermission", (attempt) =>
        region.lambda.send(command, attempt),
      );
      return;
    } catch (error) {
      // Either it is there already, after a lost reply, or someone else is editing the policy.
      if (statusOf(error) !== 409 || conflicts === MAX_CONFLICTS) throw error;
      if ((await readGrants(region, version)).some((grant) => grant.id === id)) return;
    }
  }
}

export async function removeGrant(
  { lambda, call }: Region,
  version: VersionId,
  { id }: Grant,
): Promise<void> {
  const command = new RemoveLayerVersionPermissionCommand({ ...version, StatementId: id });
  await ignoreStatus(
    [404],
    call("lambda:RemoveLayerVersionPermission", (attempt) => lambda.send(command, attempt)),
  );
}
