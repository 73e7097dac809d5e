import pLimit from "p-limit";
import { rustTarget } from "../build/builders/cargo.ts";
import { type BuildStatus, buildStatus } from "../build/pipeline.ts";
import type { Layer } from "../project/layer.ts";
import { layerNames, openProject, selectLayers } from "../project/project.ts";
import type { Outcome } from "../ui/output.ts";
import { dim, green, yellow } from "../ui/style.ts";
import { table } from "../ui/table.ts";

const LABELS: Record<BuildStatus, string> = {
  current: green("current"),
  stale: yellow("stale"),
  missing: dim("not built"),
  unknown: dim("unknown"),
};

export async function run(): Promise<Outcome> {
  const project = await openProject(process.cwd());
  if (layerNames(project.root).length === 0) {
    return {
      json: { layers: [], matrix: [] },
      text: "No layers yet.",
      next: "layerkit new extension",
    };
  }
  const selected = await selectLayers(project, []);
  const layers = await pLimit(4).map(selected, describe);
  const rows = layers.flatMap(({ name, kind, builder, builds }) =>
    builds.map(({ arch, status }) => [name, kind, builder, arch, LABELS[status]]),
  );
  const allCurrent = layers.every(({ builds }) =>
    builds.every(({ status }) => status === "current"),
  );
  return {
    json: { layers, matrix: selected.flatMap(matrixOf) },
    text: table(["Layer", "Kind", "Builder", "Arch", "Build"], rows),
    next: allCurrent ? "layerkit publish --dry-run" : "layerkit build",
  };
}

interface Listing extends Pick<Layer, "name" | "kind" | "description" | "runtimes"> {
  builder: string;
  architectures: string[];
  builds: { arch: string; status: BuildStatus }[];
}

async function describe(layer: Layer): Promise<Listing> {
  const { name, kind, description, runtimes, targets } = layer;
  const builds = await Promise.all(
    targets.map(async (target) => ({ arch: target, status: await buildStatus({ layer, target }) })),
  );
  const builder = layer.build?.with ?? "files";
  return { name, kind, description, builder, runtimes, architectures: targets, builds };
}

/** A GitHub Actions job for each build. */
function matrixOf({ name, targets, build }: Layer): object[] {
  const isNativeOnly = build?.with === "bun" && build.aot;
  return targets.map((arch) => ({
    layer: name,
    arch,
    runner: isNativeOnly && arch === "arm64" ? "ubuntu-24.04-arm" : "ubuntu-24.04",
    ...(build?.with === "cargo" && { rustTarget: rustTarget(build, arch) }),
  }));
}
