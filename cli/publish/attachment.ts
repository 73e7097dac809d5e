import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import { OPTION_LISTS, withOption } from "../lambda/variables.ts";
import type { Version } from "./versions.ts";

/** A function's layers and variables as they should become. */
export interface Attachment {
  layers: string[];
  variables: Record<string, string>;
}

export interface Attaching {
  /** The layer's names in Lambda, for every architecture. */
  names: readonly string[];
  env: Record<string, string>;
}

/** One of ours: of this name, and in the function's own account. */
function isOurs(
  arn: string,
  { names }: Attaching,
  { FunctionArn = "" }: FunctionConfiguration,
): boolean {
  const [, , , , account, , name = ""] = arn.split(":");
  return names.includes(name) && account === FunctionArn.split(":")[4];
}

export function currentAttachment({ Layers = [], Environment }: FunctionConfiguration): Attachment {
  return { layers: Layers.map(({ Arn = "" }) => Arn), variables: { ...Environment?.Variables } };
}

/** An older version is replaced where it stands, since the order decides which layer's files win. */
export function withLayer(
  fn: FunctionConfiguration,
  layer: Attaching,
  version: Version & { unzippedBytes?: number },
): Attachment {
  const { layers, variables } = currentAttachment(fn);
  const replaced = layers.map((arn) => (isOurs(arn, layer, fn) ? version.arn : arn));
  const next = [...new Set([...replaced, version.arn])];
  const refuse = (problem: string, fix: string): never => {
    throw new UserError("cannot-attach", `${fn.FunctionName} ${problem}.`, fix);
  };

  const { CompatibleRuntimes: runtimes = [] } = version;
  if (fn.PackageType === "Image")
    refuse(
      "runs a container image, which cannot have layers",
      "Copy the layer's files to /opt in the image.",
    );
  if (fn.Runtime && runtimes.length > 0 && !runtimes.includes(fn.Runtime)) {
    refuse(
      `runs ${fn.Runtime}, and the layer is for ${runtimes.join(", ")}`,
      'Change its runtime, or add that one to "runtimes" and publish again.',
    );
  }
  if (next.length > LIMITS.layersPerFunction)
    refuse(`has ${LIMITS.layersPerFunction} layers already`, "Take one off first.");
  // Lambda tells only zipped sizes, so this is a lower bound; it has the last word itself.
  const others = (fn.Layers ?? []).filter(({ Arn = "" }) => !isOurs(Arn, layer, fn));
  const bytes = [fn, ...others].reduce(
    (total, { CodeSize = 0 }) => total + CodeSize,
    version.unzippedBytes ?? version.zippedBytes,
  );
  if (bytes >= LIMITS.unzippedBytes) {
    refuse(
      `would unzip to at least ${formatBytes(bytes)}, over Lambda's ${formatBytes(LIMITS.unzippedBytes)}`,
      "Make the function or its layers smaller.",
    );
  }

  for (const [name, value] of Object.entries(layer.env)) {
    const present = variables[name];
    if (!present) variables[name] = value;
    else if (OPTION_LISTS.includes(name)) variables[name] = withOption(present, value);
    else if (present !== value)
      refuse(
        `sets ${name} to something else than the layer needs`,
        `Remove it from the function, or set it to ${value}.`,
      );
  }
  if (Buffer.byteLength(JSON.stringify(variables)) > LIMITS.environmentBytes)
    refuse("has no room for the layer's variables", "Lambda allows 4 KB of them; remove some.");
  return { layers: next, variables };
}

/** A variable goes with the layer only if it still has the layer's value. */
export function withoutLayer(fn: FunctionConfiguration, layer: Attaching): Attachment {
  const { layers, variables } = currentAttachment(fn);
  const rest = layers.filter((arn) => !isOurs(arn, layer, fn));
  for (const [name, value] of rest.length < layers.length ? Object.entries(layer.env) : []) {
    const present = variables[name];
    const left = OPTION_LISTS.includes(name)
      ? ` ${present ?? ""} `.replace(` ${value} `, " ").trim()
      : present === value
        ? ""
        : present;
    if (left) variables[name] = left;
    else delete variables[name];
  }
  return { layers: rest, variables };
}
