import * as z from "zod";
import { UserError } from "../errors.ts";
import { bufferEntry, type Entry } from "../zip/entry.ts";

// A layer that needs variables says so inside its zip, so that every published version carries its
// own. The file has the layer's name, because all of a function's layers are unpacked into /opt.

export const MANIFEST_FOLDER = ".layerkit";
const MAX_BYTES = 64 * 1024;

const manifestSchema = z.object({
  format: z.literal(1),
  layer: z.string(),
  env: z.record(z.string(), z.string()),
});

export type Manifest = z.output<typeof manifestSchema>;

export function isManifestPath(path: string): boolean {
  return /^\.layerkit\/[^/]+\.json$/.test(path);
}

/** Nothing for a layer without variables. */
export function manifestEntries(layer: string, env: Record<string, string>): Entry[] {
  const sorted = Object.entries(env).sort(([a], [b]) => (a < b ? -1 : 1));
  if (sorted.length === 0) return [];
  const manifest: Manifest = { format: 1, layer, env: Object.fromEntries(sorted) };
  return [
    bufferEntry(`${MANIFEST_FOLDER}/${layer}.json`, `${JSON.stringify(manifest, null, 2)}\n`),
  ];
}

/** `label` names the zip in an error. A zip that was merged from several layers has several. */
export function readManifests(entries: readonly Entry[], label: string): Manifest[] {
  return entries.flatMap((entry) => {
    if (entry.type !== "file" || !isManifestPath(entry.path)) return [];
    const manifest = entry.size <= MAX_BYTES && parseManifest(entry.read());
    if (manifest) return [manifest];
    throw new UserError(
      "bad-zip",
      `${entry.path} in ${label} is damaged, or a later layerkit wrote it.`,
      "Upgrade layerkit, or publish the layer again.",
    );
  });
}

export function parseManifest(content: Buffer): Manifest | undefined {
  try {
    return manifestSchema.parse(JSON.parse(content.toString()));
  } catch {
    return undefined;
  }
}
