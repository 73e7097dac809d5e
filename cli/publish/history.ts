import {
  DeleteLayerVersionCommand,
  type LayerVersionsListItem,
  ListFunctionsCommand,
  ListLayerVersionsCommand,
} from "@aws-sdk/client-lambda";
import type { Region } from "./aws.ts";
import { ignoreStatus } from "./failures.ts";

const PAGE_SIZE = 50;

export interface Listed {
  version: number;
  arn: string;
  created: string;
  description: string;
  runtimes: string[];
}

/** A layer's newest `limit` versions, newest first. `more` tells whether older ones are left. */
export async function listVersions(
  { lambda, call }: Region,
  LayerName: string,
  limit = Infinity,
): Promise<{ versions: Listed[]; more: boolean }> {
  const items: LayerVersionsListItem[] = [];
  let Marker: string | undefined;
  do {
    const command = new ListLayerVersionsCommand({
      LayerName,
      Marker,
      MaxItems: Math.min(PAGE_SIZE, limit - items.length),
    });
    const page = await ignoreStatus(
      [404],
      call("lambda:ListLayerVersions", () => lambda.send(command)),
    );
    items.push(...(page?.LayerVersions ?? []));
    Marker = page?.NextMarker ?? undefined;
  } while (Marker && items.length < limit);

  const versions = items.map((item) => ({
    version: item.Version ?? 0,
    arn: item.LayerVersionArn ?? "",
    created: item.CreatedDate ?? "",
    description: item.Description ?? "",
    runtimes: item.CompatibleRuntimes ?? [],
  }));
  // Emulators may ignore both the order and the limit.
  versions.sort((a, b) => b.version - a.version);
  return { versions: versions.slice(0, limit), more: Boolean(Marker) || versions.length > limit };
}

/** For each layer version that is in use in the region, a function that uses it. Published versions count. */
export async function layerUsers({ lambda, call }: Region): Promise<Map<string, string>> {
  const users = new Map<string, string>();
  let Marker: string | undefined;
  do {
    const command = new ListFunctionsCommand({ FunctionVersion: "ALL", Marker });
    const page = await call("lambda:ListFunctions", () => lambda.send(command));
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
  await call("lambda:DeleteLayerVersion", () =>
    lambda.send(new DeleteLayerVersionCommand({ LayerName, VersionNumber })),
  );
}
