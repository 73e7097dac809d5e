import type { RegionHistory, VersionsResult } from "../api/versions.ts";
import type { Outcome } from "./output.ts";
import { bold, dim, yellow } from "./style.ts";
import { table } from "./table.ts";
import { printable } from "./text.ts";

const HEADER = ["Region", "Version", "Created", "Hash", "Description"];

export function versionsOutcome(result: VersionsResult): Outcome {
  const { layers } = result;
  const tables = layers.map(({ name, regions, regionsDiffer }) => {
    const heading =
      bold(name) + (regionsDiffer ? yellow("  the regions' newest versions differ") : "");
    return `${heading}\n${table(HEADER, regions.flatMap(rows))}`;
  });
  const drifted = layers.some(({ regionsDiffer }) => regionsDiffer);
  return {
    json: result,
    text: tables.join("\n\n"),
    errors: layers.flatMap(({ regions }) => regions.flatMap(({ error }) => error ?? [])),
    failed: !result.ok,
    next: drifted ? "layerkit publish --dry-run" : "layerkit prune --keep 5 --dry-run",
  };
}

function rows({ region, versions, more, codeSha256 = "", error }: RegionHistory): string[][] {
  if (versions.length === 0) return [[region, dim(error ? "failed" : "none")]];
  const listed = versions.map(({ version, created, description }, index) => [
    index === 0 ? region : "",
    String(version),
    created.slice(0, 16).replace("T", " "),
    index === 0 ? codeSha256.slice(0, 8) : "",
    printable(description),
  ]);
  return more ? [...listed, ["", dim("…"), dim("--all shows all")]] : listed;
}
