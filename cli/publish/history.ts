import {
  DeleteLayerVersionCommand,
  ListFunctionsCommand,
  ListLayerVersionsCommand,
} from "@aws-sdk/client-lambda";
import type { Region } from "./aws/account.ts";
import { ignoreStatus } from "./aws/failures.ts";

const PAGE_SIZE = 50;

export interface Listed {
  version: number;
  arn: string;
  created: string;
  description: string;
  runtimes: string[];
  /** Empty if the version names none. */
  architectures: string[];
}

/** A layer's versions, newest first. A page is fetched only when it is needed. */
export async function* eachVersion(
  { lambda, call }: Region,
  LayerName: string,
  firstPageSize = PAGE_SIZE,
): AsyncIterable<Listed> {
  let Marker: string | undefined;
  do {
    const MaxItems = Marker ? PAGE_SIZE : Math.min(PAGE_SIZE, firstPageSize);
    const command = new ListLayerVersionsCommand({ LayerName, Marker, MaxItems });
    const page = await ignoreStatus(
      [404],
      call("lambda:ListLayerVersions", (attempt) => lambda.send(command, attempt)),
    );
    const versions = (page?.LayerVersions ?? []).map((item) => ({
      version: item.Version ?? 0,
      arn: item.LayerVersionArn ?? "",
      created: item.CreatedDate ?? "",
      description: item.Description ?? "",
      runtimes: item.CompatibleRuntimes ?? [],
      architectures: item.CompatibleArchitectures ?? [],
    }));
    // Emulators may ignore both the order and the page size.
    yield* versions.sort((a, b) => b.version - a.version);
    Marker = page?.NextMarker ?? undefined;
  } while (Marker);
}

/** The newest `limit` versions. `more` tells whether older ones are left. */
export async function listVersions(
  region: Region,
  name: string,
  limit = Infinity,
): Promise<{ versions: Listed[]; more: boolean }> {
  const versions: Listed[] = [];
  for await (const version of eachVersion(region, name, limit + 1)) {
    if (versions.length === limit) return { versions, more: true };
    versions.push(version);
  }
  return { versions, more: false };
}

/** A version that names no architecture may be used on any. */
export function suits(architectures: readonly string[] | undefined, target: string): boolean {
  return target === "any" || !architectures?.length || architectures.includes(target);
}

/** For each layer version that is in use in the region, a function that uses it. Published versions count. */
export async function layerUsers({ lambda, call }: Region): Promise<Map<string, string>> {
  const users = new Map<string, string>();
  let Marker: string | undefined;
  do {
    const command = new ListFunctionsCommand({ FunctionVersion: "ALL", Marker });
    const page = await call("lambda:ListFunctions", (attempt) => lambda.send(command, attempt));
    for (const { FunctionName, Version, Layers = [] } of page.Functions ?? []) {
      for (const { Arn = "" } of Layers) users.set(Arn, `${FunctionName}:${Version}`);
    }
    Marker = page.NextMarker ?? undefined;
  } while (Marker);
  return users;
}

export async function deleteVersion(
  { lambda, call }: Region,
  LayerName: string,
  VersionNumber: number,
): Promise<void> {
  const command = new DeleteLayerVersionCommand({ LayerName, VersionNumber });
  // After a lost reply, the retry may find that it is gone.
  await ignoreStatus(
    [404],
    call("lambda:DeleteLayerVersion", (attempt) => lambda.send(command, attempt)),
  );
}
