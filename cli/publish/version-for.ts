import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { readRecord, zipPath } from "../artifact/record.ts";
import { UserError } from "../errors.ts";
import type { Layer } from "../project/layer.ts";
import { publishedName } from "../project/names.ts";
import type { Region } from "./aws.ts";
import { getVersion, newestVersion, type Version } from "./versions.ts";

export async function versionFor(
  fn: FunctionConfiguration,
  layer: Layer,
  number: number | undefined,
  region: Region,
): Promise<Version & { unzippedBytes?: number }> {
  const [architecture = "x86_64"] = fn.Architectures ?? [];
  const target = layer.targets.find((each) => each === architecture || each === "any");
  if (!target)
    throw new UserError(
      "cannot-attach",
      `${fn.FunctionName} is ${architecture}, which ${layer.name} is not built for.`,
      'Add it to "architectures", and publish.',
    );
  const name = publishedName(layer.publish.name, layer.name, target);
  const version = await (number ? getVersion(region, name, number) : newestVersion(region, name));
  if (!version) {
    throw new UserError(
      "not-published",
      `${name} has no version${number ? ` ${number}` : ""} in ${region.name}.`,
      `Run: layerkit publish ${layer.name} --region ${region.name}`,
    );
  }
  const record = await readRecord(zipPath(layer.projectRoot, layer.name, target));
  return {
    ...version,
    unzippedBytes:
      record && record.codeSha256 === version.codeSha256 ? record.unzippedBytes : undefined,
  };
}
