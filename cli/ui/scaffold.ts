import type { AddedLayer, AddResult } from "../api/add.ts";
import type { NewLayer, NewResult } from "../api/new.ts";
import { displayPath } from "../system/paths.ts";
import { quoted } from "../system/shell.ts";
import type { Outcome } from "./output.ts";
import { bold } from "./style.ts";
import { table } from "./table.ts";

export function newOutcome(result: NewResult): Outcome {
  if ("layer" in result) return createdOutcome(result);
  const file = displayPath(result.file);
  return {
    json: result,
    text: `Created ${file}\nSet the repository variables AWS_ROLE_ARN and AWS_REGION.`,
    next: `git add ${quoted(file)}`,
  };
}

export function addOutcome(result: AddResult): Outcome {
  if ("layer" in result) return createdOutcome(result);
  const rows = result.layers.map(({ name, description }) => [name, description]);
  return { json: result, text: table(["Layer", "What it is"], rows), next: "layerkit add <layer>" };
}

function createdOutcome(created: NewLayer | AddedLayer): Outcome {
  const lines = [
    `Created ${bold(displayPath(created.folder))}`,
    ...created.files.map((file) => `  ${file}`),
  ];
  // That template holds no R, and Lambda has none.
  const flag = "template" in created && created.template === "r" ? " --host-system" : "";
  return { json: created, text: lines.join("\n"), next: `layerkit invoke ${created.layer}${flag}` };
}
