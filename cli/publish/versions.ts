import {
  GetLayerVersionCommand,
  type GetLayerVersionResponse,
  type PublishLayerVersionRequest,
  type Runtime,
} from "@aws-sdk/client-lambda";
import type { BuildRecord } from "../artifact/record.ts";
import { ARCHITECTURES } from "../lambda/architectures.ts";
import type { Region } from "./aws.ts";
import { ignoreStatus } from "./failures.ts";
import { listVersions } from "./history.ts";

export type Metadata = Omit<PublishLayerVersionRequest, "LayerName" | "Content">;

export interface Version extends Metadata {
  arn: string;
  number: number;
  codeSha256: string | undefined;
  zippedBytes: number;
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
  return {
    ...response,
    arn: LayerVersionArn,
    number: Version,
    codeSha256: Content?.CodeSha256,
    zippedBytes: Content?.CodeSize ?? 0,
  };
}

/** Two calls, however many versions there are: the list is newest first, but has no hashes. */
export async function newestVersion(
  region: Region,
  LayerName: string,
): Promise<Version | undefined> {
  const [newest] = (await listVersions(region, LayerName, 1)).versions;
  return newest && getVersion(region, LayerName, newest.version);
}

export async function getVersion(
  { lambda, call }: Region,
  LayerName: string,
  VersionNumber: number,
): Promise<Version | undefined> {
  const command = new GetLayerVersionCommand({ LayerName, VersionNumber });
  const found = await ignoreStatus(
    [404],
    call("lambda:GetLayerVersion", () => lambda.send(command)),
  );
  return found && toVersion(found);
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
