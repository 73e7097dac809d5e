import type { Created } from "../scaffold/copy-layer.ts";
import { shown } from "../system/paths.ts";
import type { Outcome } from "./output.ts";
import { bold } from "./style.ts";

export function createdOutcome(created: Created, details: object): Outcome {
  return {
    json: { ...created, ...details },
    text: [
      `Created ${bold(shown(created.folder))}`,
      ...created.files.map((file) => `  ${file}`),
    ].join("\n"),
    next: `layerkit invoke ${created.layer}`,
  };
}
