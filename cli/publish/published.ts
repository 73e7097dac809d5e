import { existsSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import * as z from "zod";
import type { BuildRecord } from "../artifact/record.ts";
import { UsageError } from "../errors.ts";
import { MB } from "../lambda/limits.ts";
import { readConfig } from "../project/config-file.ts";
import type { Reporter } from "../reporter.ts";
import { displayPath } from "../system/paths.ts";
import { writeAtomically } from "../system/temporary.ts";
import { parseLayerArn } from "./layer-arn.ts";
import { type Grant, granteesOf } from "./sharing/policy.ts";
import type { Version } from "./versions.ts";

const MAX_EARLIER = 1000;

// Loose, so that what a later layerkit adds survives being merged by this one.
const versionSchema = z.looseObject({
  layer: z.string(),
  arn: z.string(),
  codeSha256: z.string().optional(),
  env: z.record(z.string(), z.string()).optional(),
});
const entrySchema = versionSchema.extend({
  arch: z.string(),
  region: z.string(),
  shared: z.looseObject({ settings: z.array(z.string()), flags: z.array(z.string()) }).optional(),
});
const schema = z.looseObject({
  format: z.literal(1),
  layers: z.array(entrySchema),
  /** Versions that have been replaced in `layers`, oldest first. `attach` may still meet them. */
  earlier: z.array(versionSchema).optional(),
});

type Published = z.output<typeof schema>;
export type PublishedEntry = z.output<typeof entrySchema>;
export type RecordedVersion = z.output<typeof versionSchema>;

interface Publication {
  record: BuildRecord;
  region: string;
  version: Version;
  grants: readonly Grant[] | undefined;
  sharingFailed: boolean;
}

/** dist/published.json. */
export interface PublishedFile {
  /** Every version that it knows, newest first. */
  versions(): RecordedVersion[];
  entryFor(arn: string): PublishedEntry | undefined;
  /** Writes at once, so that a run that is killed has still recorded what it did. */
  add(publication: Publication): Promise<void>;
}

/** Only a caller that holds the lock of `dist` may write. */
export async function openPublished(
  dist: string,
  { mayWrite, reporter }: { mayWrite: boolean; reporter: Reporter },
): Promise<PublishedFile> {
  const file = join(dist, "published.json");
  let published = await read(file);
  if (!published) {
    const aside = `${file}.damaged-${Date.now()}`;
    if (mayWrite) await rename(file, aside);
    reporter.warn(
      `${displayPath(file)} is damaged, and ${mayWrite ? `was moved to ${displayPath(aside)}` : "is ignored"}.`,
    );
    published = { format: 1, layers: [] };
  }
  const content = published;
  const oneAtATime = pLimit(1);
  return {
    versions: () => [...content.layers, ...(content.earlier ?? []).toReversed()],
    entryFor: (arn) => content.layers.find((entry) => entry.arn === arn),
    add: (publication) =>
      oneAtATime(() => {
        merge(content, publication);
        const json = `${JSON.stringify(content, null, 2)}\n`;
        return writeAtomically(file, (draft) => writeFile(draft, json));
      }),
  };
}

/** Gives `undefined` for a damaged file. */
async function read(file: string): Promise<Published | undefined> {
  if (!existsSync(file)) return { format: 1, layers: [] };
  const found = await readConfig(file, z.unknown(), 16 * MB).catch((error) => {
    if (!(error instanceof UsageError)) throw error;
  });
  if (Object(found?.config).format > 1) {
    throw new UsageError(
      "invalid-config",
      `A later layerkit wrote ${displayPath(file)}.`,
      "Upgrade, or move the file away.",
    );
  }
  return schema.safeParse(found?.config).data;
}

function merge(
  published: Published,
  { record, region, version, grants, sharingFailed }: Publication,
): void {
  const { layer, arch, codeSha256, env, publish } = record;
  const { arn } = version;
  const key = keyOf({ layer, arch, region, arn });
  const replaced = published.layers.find((other) => keyOf(other) === key);
  const same = replaced?.arn === arn ? replaced : undefined;
  const madeBy = (origin: Grant["origin"]): string[] =>
    granteesOf(grants?.filter((grant) => grant.origin === origin) ?? []);
  const entry = {
    ...same,
    layer,
    arch,
    account: parseLayerArn(arn).account,
    region,
    name: publish.name,
    arn,
    version: version.number,
    codeSha256,
    env,
    shared: grants ? { settings: madeBy("settings"), flags: madeBy("flag") } : same?.shared,
    sharingFailed: sharingFailed || undefined,
  };
  published.layers = [...published.layers.filter((other) => other !== replaced), entry];
  published.layers.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  if (!replaced || same) return;
  const earlier = { layer, arn: replaced.arn, codeSha256: replaced.codeSha256, env: replaced.env };
  published.earlier = [...(published.earlier ?? []), earlier].slice(-MAX_EARLIER);
}

function keyOf({ layer, arch, region, arn }: PublishedEntry): string {
  return [layer, arch, region, parseLayerArn(arn).account].join(" ");
}
