import type { ListResult } from "../api/list.ts";
import type { Outcome } from "./output.ts";
import { dim, green, yellow } from "./style.ts";
import { table } from "./table.ts";

const LABELS = {
  current: green("current"),
  stale: yellow("stale"),
  missing: dim("not built"),
  unknown: dim("unknown"),
};

export function listOutcome(result: ListResult): Outcome {
  const { layers } = result;
  if (layers.length === 0)
    return { json: result, text: "No layers yet.", next: "layerkit new extension" };
  const rows = layers.flatMap(({ name, kind, builder, builds }) =>
    builds.map(({ arch, status }) => [name, kind, builder, arch, LABELS[status]]),
  );
  const allCurrent = layers.every(({ builds }) =>
    builds.every(({ status }) => status === "current"),
  );
  return {
    json: result,
    text: table(["Layer", "Kind", "Builder", "Arch", "Build"], rows),
    next: allCurrent ? "layerkit publish --dry-run" : "layerkit build",
  };
}
