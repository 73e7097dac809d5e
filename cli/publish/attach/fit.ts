import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { isElf, tryReadElf } from "../../binary/elf.ts";
import { UserError } from "../../errors.ts";
import { formatBytes } from "../../format.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { totalSize } from "../../zip/entry.ts";
import { suits } from "../history.ts";
import { parseLayerArn } from "../layer-arn.ts";
import type { Version } from "../versions.ts";
import type { Contents } from "./contents.ts";

// Each function here refuses an update that Lambda would refuse, or that would break the function.

function refuse(fn: FunctionConfiguration, problem: string, fix: string): never {
  throw new UserError("cannot-attach", `${fn.FunctionName} ${problem}.`, fix);
}

export function architectureOf({ Architectures = [] }: FunctionConfiguration): string {
  return Architectures[0] ?? "x86_64";
}

/** `name` is a function's name, `account:function:name`, or its ARN. */
export function checkUnqualified(name: string): void {
  const [plain, qualifier] = name.replace(/^(.*:)?function:/, "").split(":");
  if (qualifier === undefined || qualifier === "$LATEST") return;
  throw new UserError(
    "cannot-attach",
    `${name} is an alias or a version, whose layers cannot change.`,
    `Give --function ${plain}. Then publish a version of the function, and point the alias at it.`,
  );
}

export function checkVariablesReadable(fn: FunctionConfiguration): void {
  if (!fn.Environment?.Error) return;
  refuse(
    fn,
    "has variables that cannot be read. One may name a layer's file, and setting one would wipe the rest",
    "Allow kms:Decrypt on the function's key.",
  );
}

export function checkTakesLayers(fn: FunctionConfiguration): void {
  if (fn.PackageType !== "Image") return;
  refuse(
    fn,
    "runs a container image, which cannot have layers",
    "Copy the layer's files to /opt in the image.",
  );
}

/** For `--detach` with a version's number. `copies` are the ARNs that would be taken off. */
export function checkDetachedVersion(
  fn: FunctionConfiguration,
  copies: readonly string[],
  number: number,
): void {
  const other = copies.find((arn) => parseLayerArn(arn).version !== number);
  if (other)
    refuse(fn, `has ${other}, not version ${number}`, "To take it off, leave out --layer-version.");
}

export function checkCompatible(fn: FunctionConfiguration, version: Version): void {
  const { CompatibleRuntimes: runtimes = [], CompatibleArchitectures: architectures } = version;
  if (fn.Runtime && runtimes.length > 0 && !runtimes.includes(fn.Runtime)) {
    refuse(
      fn,
      `runs ${fn.Runtime}, and the layer is for ${runtimes.join(", ")}`,
      'Change its runtime, or add that one to "runtimes" and publish again.',
    );
  }
  if (!suits(architectures, architectureOf(fn))) wrongArchitecture(fn, version, `${architectures}`);
}

/** For a version that names no architecture, the programs and libraries that Lambda loads tell. */
export function checkBinaries(
  fn: FunctionConfiguration,
  version: Version,
  { tree }: Contents,
): void {
  if (version.CompatibleArchitectures?.length) return;
  const loaded = /^(bootstrap|(extensions|bin|lib)\/[^/]+|python\/.*\.so)$/;
  const found = new Set<string | undefined>();
  for (const entry of tree?.entries.values() ?? []) {
    if (entry.type !== "file" || !loaded.test(entry.path) || !isElf(entry.read(0, 4))) continue;
    found.add(tryReadElf(entry)?.architecture);
    if (found.has(architectureOf(fn))) return;
  }
  const other = [...found].find(Boolean);
  if (other) wrongArchitecture(fn, version, other);
}

function wrongArchitecture(fn: FunctionConfiguration, { arn }: Version, built: string): never {
  refuse(
    fn,
    `is ${architectureOf(fn)}, and ${arn} is for ${built}`,
    "Choose another version, or change the function's architecture.",
  );
}

/** `others` are the ARNs of the layers that stay. */
export function checkRoom(
  fn: FunctionConfiguration,
  others: readonly string[],
  version: Version,
  { tree }: Contents,
): void {
  if (others.length >= LIMITS.layersPerFunction)
    refuse(fn, `has ${LIMITS.layersPerFunction} layers already`, "Take one off first.");
  // Lambda tells only zipped sizes, so this is a lower bound. Lambda checks the real size itself.
  const bytes = [fn, ...(fn.Layers ?? []).filter(({ Arn = "" }) => others.includes(Arn))].reduce(
    (total, { CodeSize = 0 }) => total + CodeSize,
    tree ? totalSize([...tree.entries.values()]) : version.zippedBytes,
  );
  if (bytes < LIMITS.unzippedBytes) return;
  refuse(
    fn,
    `would unzip to at least ${formatBytes(bytes)}, over Lambda's ${formatBytes(LIMITS.unzippedBytes)}`,
    "Make the function or its layers smaller.",
  );
}
