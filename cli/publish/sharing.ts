import {
  AddLayerVersionPermissionCommand,
  GetLayerVersionPolicyCommand,
  RemoveLayerVersionPermissionCommand,
} from "@aws-sdk/client-lambda";
import type { Share } from "../project/schema.ts";
import type { Region } from "./aws.ts";
import { ignoreStatus, statusOf } from "./failures.ts";

// A grant is an account id, an organization id or "public". Its statement's id says which, and
// marks the statement as ours: any other is left alone.
const OUR_STATEMENT = /^layerkit-(\d{12}|o-[a-z0-9]+|public)$/;
const MAX_CONFLICTS = 3;

export interface SharingChanges {
  grant: string[];
  revoke: string[];
}

interface VersionId {
  LayerName: string;
  VersionNumber: number;
}

export function wantedGrants({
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

export async function planSharing(
  region: Region,
  version: VersionId,
  wanted: string[],
): Promise<SharingChanges> {
  // A role that shares nothing need not be allowed to read policies.
  const present =
    (await ignoreStatus(wanted.length === 0 ? [403] : [], currentGrants(region, version))) ?? [];
  return {
    grant: wanted.filter((grant) => !present.includes(grant)),
    revoke: present.filter((grant) => !wanted.includes(grant)),
  };
}

export async function applySharing(
  region: Region,
  version: VersionId,
  changes: SharingChanges,
): Promise<void> {
  // Revoked first, so that a run that stops half way has not shared more widely than either setting.
  for (const grant of changes.revoke) {
    const command = new RemoveLayerVersionPermissionCommand({
      ...version,
      StatementId: `layerkit-${grant}`,
    });
    await ignoreStatus(
      [404],
      region.call("lambda:RemoveLayerVersionPermission", () => region.lambda.send(command)),
    );
  }
  for (const grant of changes.grant) await addGrant(region, version, grant);
}

async function addGrant(region: Region, version: VersionId, grant: string): Promise<void> {
  const command = new AddLayerVersionPermissionCommand({
    ...version,
    StatementId: `layerkit-${grant}`,
    Action: "lambda:GetLayerVersion",
    Principal: /^\d/.test(grant) ? grant : "*",
    OrganizationId: grant.startsWith("o-") ? grant : undefined,
  });
  for (let attempt = 1; ; attempt++) {
    try {
      await region.call("lambda:AddLayerVersionPermission", () => region.lambda.send(command));
      return;
    } catch (error) {
      // Either it is there already, after a lost reply, or someone else is editing the policy.
      if (statusOf(error) !== 409 || attempt === MAX_CONFLICTS) throw error;
      if ((await currentGrants(region, version)).includes(grant)) return;
    }
  }
}

async function currentGrants({ lambda, call }: Region, version: VersionId): Promise<string[]> {
  // Lambda answers 404 for a policy with no statements.
  const found = await ignoreStatus(
    [404],
    call("lambda:GetLayerVersionPolicy", () =>
      lambda.send(new GetLayerVersionPolicyCommand(version)),
    ),
  );
  const statements: { Sid?: string }[] = JSON.parse(found?.Policy ?? "{}").Statement ?? [];
  return statements.flatMap(({ Sid = "" }) => OUR_STATEMENT.exec(Sid)?.[1] ?? []);
}
