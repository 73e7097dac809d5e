import pLimit from "p-limit";
import { rustTarget } from "../build/builders/cargo.ts";
import { buildStatus } from "../build/pipeline.ts";
import { ARCHITECTURES, type Architecture, type Target } from "../lambda/architectures.ts";
import { compareVersions, findRuntime } from "../lambda/runtimes.ts";
import type { Kind } from "../project/kinds.ts";
import type { Layer } from "../project/layer.ts";
import { layerNames, openProject, selectLayers } from "../project/project.ts";
import { defineApi } from "./define.ts";
import type { CommonOptions } from "./options.ts";

export type ListOptions = CommonOptions;

export interface ListedLayer {
  name: string;
  kind: Kind;
  description?: string;
  builder: string;
  runtimes: string[];
  architectures: Target[];
  /** `unknown` is for a layer whose own command would have to run to tell. */
  builds: { arch: Target; status: "current" | "stale" | "missing" | "unknown" }[];
}

export interface ListResult {
  layers: ListedLayer[];
  /** A GitHub Actions job for each build. */
  matrix: { layer: string; arch: Target; runner: string; rustTarget?: string }[];
  /** A GitHub Actions job for each architecture to test on, with the Pythons that its layers declare. */
  testMatrix: { arch: Architecture; runner: string; pythonVersions: string[] }[];
}

const NATIVE_RUNNERS: Record<Architecture, string> = {
  x86_64: "ubuntu-24.04",
  arm64: "ubuntu-24.04-arm",
};

export const list = defineApi<ListOptions, ListResult>({}, async (_options, { cwd }) => {
  const project = await openProject(cwd);
  const layers = layerNames(project.root).length > 0 ? await selectLayers(project, []) : [];
  return {
    layers: await pLimit(4).map(layers, describe),
    matrix: layers.flatMap(matrixOf),
    testMatrix: testMatrixOf(layers),
  };
});

async function describe(layer: Layer): Promise<ListedLayer> {
  const { name, kind, description, runtimes, targets } = layer;
  const builds = await Promise.all(
    targets.map(async (target) => ({ arch: target, status: await buildStatus({ layer, target }) })),
  );
  const builder = layer.build?.with ?? "files";
  return { name, kind, description, builder, runtimes, architectures: targets, builds };
}

function matrixOf({ name, targets, build }: Layer): ListResult["matrix"] {
  const isNativeOnly = build?.with === "bun" && build.aot;
  return targets.map((arch) => ({
    layer: name,
    arch,
    runner: NATIVE_RUNNERS[isNativeOnly && arch === "arm64" ? arch : "x86_64"],
    ...(build?.with === "cargo" && { rustTarget: rustTarget(build, arch) }),
  }));
}

function testMatrixOf(layers: readonly Layer[]): ListResult["testMatrix"] {
  return ARCHITECTURES.flatMap((arch) => {
    const tested = layers.filter(
      ({ targets }) => targets.includes(arch) || targets.includes("any"),
    );
    if (tested.length === 0) return [];
    const pythonVersions = [...new Set(tested.flatMap(({ runtimes }) => runtimes))]
      .flatMap((id) => findRuntime(id) ?? [])
      .filter(({ family }) => family === "python")
      .map(({ version }) => version)
      .sort(compareVersions);
    return { arch, runner: NATIVE_RUNNERS[arch], pythonVersions };
  });
}
