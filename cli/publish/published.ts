import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { MB } from "../lambda/limits.ts";
import { readConfig } from "../project/config-file.ts";
import { exclusively } from "../system/exclusive.ts";
import { writeAtomically } from "../system/temporary.ts";
import type { Step } from "./plan.ts";

// Loose, so that what a later layerkit adds survives being merged by this one.
const schema = z.looseObject({
  format: z.literal(1, "A later layerkit wrote this file. Upgrade, or move the file away."),
  layers: z.array(
    z.looseObject({ layer: z.string(), arch: z.string(), region: z.string(), arn: z.string() }),
  ),
});

type Published = z.output<typeof schema>;

export function publishedFile(root: string): string {
  return join(root, "dist", "published.json");
}

export async function readPublished(file: string): Promise<Published> {
  return existsSync(file)
    ? (await readConfig(file, schema, 16 * MB)).config
    : { format: 1, layers: [] };
}

/** Called after each step, so that a run that is killed has still recorded what it did. */
export async function recordPublished(
  file: string,
  { artifact: { record }, region, version }: Step,
): Promise<void> {
  if (!version) return;
  const { layer, arch, codeSha256, env, publish } = record;
  const entry = {
    layer,
    arch,
    region,
    name: publish.name,
    arn: version.arn,
    version: version.number,
    codeSha256,
    env,
  };
  const keyOf = (each: Published["layers"][number]): string =>
    [each.layer, each.arch, each.region].join(" ");
  await exclusively(file, async () => {
    const published = await readPublished(file);
    const layers = [...published.layers.filter((other) => keyOf(other) !== keyOf(entry)), entry];
    layers.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
    await writeAtomically(file, (draft) =>
      writeFile(draft, `${JSON.stringify({ ...published, layers }, null, 2)}\n`),
    );
  });
}
