import type { Claims } from "../artifact/claims.ts";
import { claimsOf } from "../artifact/claims.ts";
import { manifestEntries } from "../artifact/manifest.ts";
import { type BuildRecord, matchesRecord, readRecord } from "../artifact/record.ts";
import { UserError } from "../errors.ts";
import { version } from "../installation.ts";
import { publishedName } from "../project/names.ts";
import { sha256 } from "../system/hash.ts";
import { digestEntries } from "../zip/digest.ts";
import type { Entry } from "../zip/entry.ts";
import { assemble } from "./assemble.ts";
import type { BuildContext } from "./builder.ts";
import { prepareBuilder } from "./builders/index.ts";
import { listedFiles } from "./files.ts";
import { layerkitDigest } from "./fingerprint.ts";

/** The cheap first step of a build. It is enough to tell whether the zip must be made again. */
export interface Plan {
  /** The build record, without the fields that are known only once the zip is written. */
  described: Omit<BuildRecord, "codeSha256" | "zippedBytes" | "unzippedBytes" | "warnings">;
  claims: Claims;
  /** The fingerprint that it returns describes the inputs as they were actually read. */
  make(): Promise<{ entries: Entry[]; fingerprint: string }>;
}

export async function planBuild(context: BuildContext): Promise<Plan> {
  const { layer, target } = context;
  const { name, kind, build, exclude, description, license, runtimes, env, check, publish } = layer;
  const recipe = await prepareBuilder(context);
  const files = recipe.writesSources ? filesIfPresent(context) : listedFiles(layer, target);
  // The checks are part of a build, so their settings are an input too.
  const checked = [runtimes, layer.runtimesAreDefault, env, check, Boolean(publish.bucket)];
  const inputs = [
    layerkitDigest(),
    name,
    kind,
    target,
    build,
    exclude,
    layer.downloads,
    checked,
    recipe.toolchain,
    recipe.key,
  ];
  const fingerprintOf = (listed: Entry[]): string =>
    sha256(JSON.stringify([...inputs, digestEntries(listed)]));
  const described: Plan["described"] = {
    format: 1,
    layer: name,
    kind,
    arch: target,
    description,
    license,
    runtimes,
    runtimesAreDefault: layer.runtimesAreDefault,
    env,
    check,
    publish: { ...publish, name: publishedName(publish.name, name, target) },
    toolchain: { layerkit: version, ...recipe.toolchain },
    fingerprint: fingerprintOf(files),
  };

  async function make(): ReturnType<Plan["make"]> {
    const remote =
      layer.downloads.length > 0
        ? await (await import("./remote/files.ts")).remoteFiles(context)
        : [];
    const made = [...(await recipe.make()), ...remote];
    const listed = recipe.writesSources ? listedFiles(layer, target) : files;
    const fingerprint = listed === files ? described.fingerprint : fingerprintOf(listed);
    // If an input changed during the build, store no fingerprint, so that the next build runs
    // again.
    const isSteady = !recipe.keyAfter || recipe.keyAfter() === recipe.key;
    return {
      entries: assemble([...made, ...listed, ...manifestEntries(name, env)]),
      fingerprint: isSteady ? fingerprint : "",
    };
  }

  return { described, claims: { ...claimsOf(described), hasFixedDates: true }, make };
}

function filesIfPresent({ layer, target }: BuildContext): Entry[] {
  try {
    return listedFiles(layer, target);
  } catch (error) {
    if (error instanceof UserError) return [];
    throw error;
  }
}

/** The record of `zip`, if that zip is what the plan would make. */
export async function currentRecord(
  zip: string,
  { described }: Plan,
): Promise<BuildRecord | undefined> {
  const record = await readRecord(zip);
  const isCurrent =
    record?.fingerprint === described.fingerprint && (await matchesRecord({ zip, record }));
  return isCurrent ? record : undefined;
}
