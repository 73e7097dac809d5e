import {
  GetLayerVersionCommand,
  type GetLayerVersionResponse,
  type PublishLayerVersionRequest,
  type Runtime,
} from "@aws-sdk/client-lambda";
import type { BuildRecord } from "../artifact/record.ts";
import { ARCHITECTURES, type Target } from "../lambda/architectures.ts";
import type { Region } from "./aws/account.ts";
import { ignoreStatus } from "./aws/failures.ts";
import { eachVersion, suits } from "./history.ts";

export type Metadata = Omit<PublishLayerVersionRequest, "LayerName" | "Content">;

export interface Version extends Metadata {
  arn: string;
  number: number;
  codeSha256: string | undefined;
  zippedBytes: number;
  /** A signed link to the zip, good for 10 minutes. It must never be printed. */
  link: string | undefined;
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
    link: Content?.Location,
  };
}

/**
 * The newest version that suits `target`, since one name may hold a zip for each architecture.
 * Otherwise it takes two calls, however many versions there are: the list has no hashes.
 */
export async function newestVersion(
  region: Region,
  name: string,
  target: Target,
): Promise<Version | undefined> {
  for await (const { version, architectures } of eachVersion(region, name, 1)) {
    const found = suits(architectures, target) && (await getVersion(region, name, version));
    if (found) return found;
  }
  return undefined;
}

/** `LayerName` may be a layer's ARN without the version, for another account's layer. */
export async function getVersion(
  { lambda, call }: Region,
  LayerName: string,
  VersionNumber: number,
): Promise<Version | undefined> {
  const command = new GetLayerVersionCommand({ LayerName, VersionNumber });
  const found = await ignoreStatus(
    [404],
    call("lambda:GetLayerVersion", (attempt) => lambda.send(command, attempt)),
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
