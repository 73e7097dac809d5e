import { stripVTControlCharacters } from "node:util";
import type { BuildResult } from "../api/build.ts";
import { formatBytes } from "../format.ts";
import { displayPath } from "../system/paths.ts";
import type { Outcome } from "./output.ts";
import { dim, green } from "./style.ts";
import { table } from "./table.ts";

export function buildOutcome(result: BuildResult): Outcome {
  const header = ["Zip", "Size", "Unzipped", "Status"];
  const rows = result.artifacts.map(({ zip, zippedBytes, unzippedBytes, cached }) => [
    displayPath(zip),
    formatBytes(zippedBytes),
    formatBytes(unzippedBytes),
    cached ? dim("unchanged") : green("built"),
  ]);
  const plainRows = rows.map((row) => row.map(stripVTControlCharacters));
  return {
    json: result,
    warnings: result.findings,
    text: table(header, rows),
    actions: { summary: { title: "Built layers", header, rows: plainRows } },
    next: "layerkit test",
  };
}
