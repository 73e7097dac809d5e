import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { UserError } from "../../errors.ts";
import type { Architecture } from "../../lambda/architectures.ts";
import type { Layer } from "../../project/layer.ts";
import { publishedName } from "../../project/names.ts";
import type { Region } from "../aws/account.ts";
import { getVersion, newestVersion, type Version } from "../versions.ts";
import { architectureOf } from "./fit.ts";

/** The version with that number, or else the newest for the function's architecture. */
export async function versionFor(
  fn: FunctionConfiguration,
  layer: Layer,
  number: number | undefined,
  region: Region,
): Promise<Version> {
  const architecture = architectureOf(fn) as Architecture;
  const target = layer.targets.find((each) => each === architecture || each === "any");
  if (!target)
    throw new UserError(
      "cannot-attach",
      `${fn.FunctionName} is ${architecture}, which ${layer.name} is not built for.`,
      'Add it to "architectures", and publish.',
    );
  const name = publishedName(layer.publish.name, layer.name, target);
  const version = await (number
    ? getVersion(region, name, number)
    : newestVersion(region, name, architecture));
  if (version) return version;
  throw new UserError(
    "not-published",
    `${name} has no version ${number ?? `for ${architecture}`} in ${region.name}.`,
    `Run: layerkit publish ${layer.name} --region ${region.name}`,
  );
}
