import {
  GetLayerVersionCommand,
  type GetLayerVersionResponse,
  ListLayerVersionsCommand,
  type PublishLayerVersionRequest,
  type Runtime,
} from "@aws-sdk/client-lambda";
import type { BuildRecord } from "../build/record.ts";
import { ARCHITECTURES } from "../lambda/architectures.ts";
import type { Region } from "./aws.ts";
import { unless } from "./failures.ts";

export type Metadata = Omit<PublishLayerVersionRequest, "LayerName" | "Content">;

export interface Version extends Metadata {
  arn: string;
  number: number;
  codeSha256: string | undefined;
}

export function metadataOf({ description, license, runtimes, arch }: BuildRecord): Metadata {
  return {
    Description: description,
    LicenseInfo: license,
    CompatibleRuntimes: runtimes.length > 0 ? (runtimes as Runtime[]) : undefined,
    CompatibleArchitectures: arch === "any" ? [...ARCHITECTURES] : [arch],
  };
}

export function toVersion(response: GetLayerVersionResponse): Version {
  const { LayerVersionArn = "", Version = 0, Content } = response;
  return { ...response, arn: LayerVersionArn, number: Version, codeSha256: Content?.CodeSha256 };
}

/** Two calls, however many versions there are: the list is newest first, but has no hashes. */
export async function newestVersion(
  region: Region,
  LayerName: string,
): Promise<Version | undefined> {
  const { lambda, call } = region;
  const list = await unless(
    [404],
    call("lambda:ListLayerVersions", () =>
      lambda.send(new ListLayerVersionsCommand({ LayerName, MaxItems: 1 })),
    ),
  );
  // Emulators may ignore both the order and the limit.
  const VersionNumber = Math.max(
    0,
    ...(list?.LayerVersions ?? []).map(({ Version }) => Version ?? 0),
  );
  if (VersionNumber === 0) return undefined;
  const newest = await unless(
    [404],
    call("lambda:GetLayerVersion", () =>
      lambda.send(new GetLayerVersionCommand({ LayerName, VersionNumber })),
    ),
  );
  return newest && toVersion(newest);
}

/** What differs between a published version and a build. Empty if they are the same. */
export function differences(version: Version, record: BuildRecord): string[] {
  const wanted = metadataOf(record);
  const plain = (value: string | string[] | undefined): string =>
    [value ?? []].flat().sort().join();
  const differs = (key: keyof Metadata): boolean => plain(version[key]) !== plain(wanted[key]);
  return Object.entries({
    content: version.codeSha256 !== record.codeSha256,
    description: differs("Description"),
    license: differs("LicenseInfo"),
    runtimes: differs("CompatibleRuntimes"),
    architectures: differs("CompatibleArchitectures"),
  }).flatMap(([name, changed]) => (changed ? [name] : []));
}
