import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { hasHash } from "../cache/known-hashes.ts";
import { errorCode } from "../errors.ts";
import { ARCHITECTURES, type Target } from "../lambda/architectures.ts";
import { KINDS } from "../project/kinds.ts";
import { checkSchema, shareSchema } from "../project/schema.ts";
import { writeAtomically } from "../system/temporary.ts";
import type { Finding } from "./finding.ts";

const recordSchema = z.object({
  format: z.literal(1),
  layer: z.string(),
  kind: z.enum(KINDS),
  arch: z.enum([...ARCHITECTURES, "any"]),
  /** As Lambda reports it: the zip's SHA-256 in base64. */
  codeSha256: z.string(),
  zippedBytes: z.number(),
  unzippedBytes: z.number(),
  /** A hash of everything that the zip was made from. */
  fingerprint: z.string(),
  toolchain: z.record(z.string(), z.string()),
  description: z.string().optional(),
  license: z.string().optional(),
  /** Empty for any runtime. */
  runtimes: z.array(z.string()),
  runtimesAreDefault: z.boolean().optional(),
  env: z.record(z.string(), z.string()),
  check: checkSchema.optional(),
  /** What the checks found, so that an unchanged build can say it again. */
  warnings: z.array(z.custom<Finding>()),
  publish: z.object({
    /** The name in Lambda, with nothing left to fill in. */
    name: z.string(),
    regions: z.array(z.string()),
    bucket: z.string().optional(),
    bucketOwner: z.string().optional(),
    share: shareSchema.optional(),
  }),
});

/** `dist/<name>-<arch>.json`: what a zip is, and all that publishing it needs. */
export type BuildRecord = z.output<typeof recordSchema>;

export interface Artifact {
  zip: string;
  record: BuildRecord;
}

export function zipPath(projectRoot: string, layer: string, target: Target): string {
  return join(projectRoot, "dist", `${layer}-${target}.zip`);
}

function recordPath(zip: string): string {
  return zip.replace(/\.zip$/, ".json");
}

/** The record beside `zip`, unless it is missing or damaged. */
export async function readRecord(zip: string): Promise<BuildRecord | undefined> {
  try {
    return recordSchema.safeParse(JSON.parse(await readFile(recordPath(zip), "utf8"))).data;
  } catch (error) {
    if (error instanceof SyntaxError || errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}

export function writeRecord({ zip, record }: Artifact): Promise<void> {
  const json = `${JSON.stringify(record, null, 2)}\n`;
  return writeAtomically(recordPath(zip), (draft) => writeFile(draft, json));
}

export async function matchesRecord({ zip, record }: Artifact): Promise<boolean> {
  try {
    return await hasHash(zip, record.codeSha256);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return false;
    throw error;
  }
}
