import { realpathSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { ARCHITECTURES, type Target } from "../lambda/architectures.ts";
import { LIMITS } from "../lambda/limits.ts";
import { findRuntime, SUPPORTED_NODE_IDS } from "../lambda/runtimes.ts";
import { type ConfigFile, readConfig } from "./config-file.ts";
import type { Kind } from "./kinds.ts";
import { checkLayerName, internalModulePath, possibleNames } from "./names.ts";
import {
  type BuildConfig,
  type CheckConfig,
  type LayerConfig,
  layerSchema,
  type ProjectConfig,
  type Share,
  type TestConfig,
} from "./schema.ts";
import { type Sources, sources } from "./sources.ts";

/** A layer.json with every default filled in. */
export interface Layer extends Sources {
  name: string;
  folder: string;
  projectRoot: string;
  kind: Kind;
  description?: string;
  license?: string;
  /** Empty for any runtime. */
  runtimes: string[];
  /** layer.json names no runtimes, so layerkit chose them. */
  runtimesAreDefault: boolean;
  targets: Target[];
  build?: BuildConfig;
  /** The project's toolchain versions, for a build that names none. */
  toolchains: NonNullable<ProjectConfig["toolchains"]>;
  exclude: string[];
  env: Record<string, string>;
  check?: CheckConfig;
  test?: TestConfig;
  publish: {
    name: string;
    regions: string[];
    bucket?: string;
    bucketOwner?: string;
    share?: Share;
  };
}

const PER_ARCHITECTURE: readonly BuildConfig["with"][] = ["bun", "node-sea", "deno", "go", "cargo"];

type Invalid = ConfigFile<LayerConfig>["invalid"];

export async function readLayer(
  root: string,
  name: string,
  defaults: ProjectConfig,
): Promise<Layer> {
  checkLayerName(name);
  const folder = realpathSync(join(root, "layers", name));
  const { config, invalid } = await readConfig(join(folder, "layer.json"), layerSchema);
  const publish = { ...defaults.publish, ...config.publish };
  const targets: Target[] = asList(config.architectures ?? [...ARCHITECTURES]);
  const layer: Layer = {
    name,
    folder,
    projectRoot: root,
    kind: config.kind,
    description: config.description,
    license: config.license,
    runtimes: asList(config.runtimes ?? defaultRuntimes(config)).filter((id) => id !== "any"),
    runtimesAreDefault: config.runtimes === undefined,
    targets,
    build: config.build,
    toolchains: defaults.toolchains ?? {},
    ...sources(config.files ?? {}, targets, invalid),
    exclude: config.exclude ?? [],
    env: neededVariables(name, config),
    check: config.check,
    test: config.test,
    publish: {
      ...publish,
      name: publish.name ?? "{name}-{arch}",
      regions: asList(publish.regions ?? []),
    },
  };
  checkBuilder(layer, invalid);
  const inherited: Invalid = (_path, problem, fix) =>
    new UsageError("invalid-config", `layerkit.json: publish.name ${problem}`, fix);
  checkPublishedNames(layer, config.publish?.name ? invalid : inherited);
  return layer;
}

function asList<T extends string>(value: T | T[]): T[] {
  return [...new Set(Array.isArray(value) ? value : [value])];
}

function neededVariables(name: string, { env = {}, build }: LayerConfig): Record<string, string> {
  if (build?.with !== "script" || !build.internal) return env;
  return {
    ...env,
    NODE_OPTIONS: `${env.NODE_OPTIONS ?? ""} --import /opt/${internalModulePath(name)}`.trim(),
  };
}

function defaultRuntimes({ kind, build }: LayerConfig): string[] {
  if (kind === "runtime") return ["provided.al2023"];
  return build?.with === "script" || build?.with === "npm" ? [...SUPPORTED_NODE_IDS] : [];
}

function checkBuilder({ kind, build, runtimes, targets, files }: Layer, invalid: Invalid): void {
  const perArchitecture = files.find(({ from }) => from.includes("{arch}"));
  if (targets.includes("any") && perArchitecture) {
    throw invalid(
      ["architectures"],
      `cannot be "any": "${perArchitecture.from}" differs by architecture.`,
      "Remove the key to build a zip for each.",
    );
  }
  if (targets.includes("any") && build && PER_ARCHITECTURE.includes(build.with)) {
    throw invalid(
      ["architectures"],
      `cannot be "any": "${build.with}" compiles for one architecture at a time.`,
      "Remove the key to build a zip for each.",
    );
  }
  const unbundled =
    build && "unbundled" in build ? build.unbundled.filter((name) => !name.startsWith("!")) : [];
  const twice = unbundled.find(
    (name) => build && "external" in build && build.external.includes(name),
  );
  if (twice) {
    throw invalid(
      ["build", "unbundled"],
      `names "${twice}", which is in "external" too.`,
      'Keep it in "unbundled" to ship it in this layer, or in "external" to load it from another.',
    );
  }
  if (
    build?.with === "bun" &&
    build.aot &&
    (kind === "runtime" || build.external.length + unbundled.length > 0)
  ) {
    throw invalid(
      ["build", "aot"],
      "cannot be set for a program that loads code at run time.",
      "Remove it.",
    );
  }
  if (
    build?.with === "python" &&
    (runtimes.length === 0 || runtimes.some((id) => !id.startsWith("python")))
  ) {
    throw invalid(
      ["runtimes"],
      "must list Python runtimes only: wheels are made for one version.",
      'Write, for example, "runtimes": ["python3.13"].',
    );
  }
  if (build?.with !== "script") return;
  const fix = 'Build with "bun" or "node-sea", which bring their own engine.';
  if (kind === "runtime") {
    throw invalid(["build", "with"], 'cannot be "script": a custom runtime has no Node.', fix);
  }
  const other = runtimes.find((id) => findRuntime(id)?.family !== "nodejs");
  if (other || runtimes.length === 0) {
    throw invalid(
      ["runtimes"],
      `cannot include "${other ?? "any"}": a script runs on the function's own Node.`,
      `List only nodejs runtimes. Or: ${fix}`,
    );
  }
}

function checkPublishedNames({ name, targets, publish }: Layer, invalid: Invalid): void {
  const names = possibleNames({ name, publish }, targets);
  // Two architectures under one name would replace each other on every publish.
  if (new Set(names).size < names.length) {
    throw invalid(
      ["publish", "name"],
      `("${publish.name}") is the same for both architectures.`,
      `Add {arch}, as in "${publish.name}-{arch}".`,
    );
  }
  if (names.some(({ length }) => length === 0 || length > LIMITS.nameLength)) {
    throw invalid(
      ["publish", "name"],
      "gives a name that Lambda refuses.",
      `It must come to between 1 and ${LIMITS.nameLength} characters.`,
    );
  }
}
