import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { UsageError, UserError } from "../errors.ts";
import type { Architecture, Target } from "../lambda/architectures.ts";
import type { Layer } from "../project/layer.ts";
import { layerNames } from "../project/project.ts";
import type { Reporter } from "../reporter.ts";
import { suggest } from "../suggest.ts";
import { hashFile } from "../system/hash.ts";
import { displayPath } from "../system/paths.ts";
import { type Artifact, type BuildRecord, matchesRecord, readRecord, zipPath } from "./record.ts";

// Zips that this run did not build. The caller must check them before it publishes them.

/** The builds in `dist/`. `layers` are the project's, if it is at hand. */
export async function builtArtifacts(
  root: string,
  names: readonly string[],
  architectures: readonly Architecture[],
  layers: readonly Layer[],
  reporter: Reporter,
): Promise<Artifact[]> {
  const dist = join(root, "dist");
  const zips = (existsSync(dist) ? readdirSync(dist) : [])
    .filter((name) => /-(x86_64|arm64|any)\.(zip|json)$/.test(name))
    .map((name) => name.replace(/json$/, "zip"));
  const all = [...new Set(zips)].sort().map((name) => {
    const [, layer = "", arch] = /^(.*)-(\w+)\.zip$/.exec(name) ?? [];
    return { zip: join(dist, name), layer, arch: arch as Target };
  });
  const builds = all.filter(({ zip, layer, arch }) => {
    if (layers.find(({ name }) => name === layer)?.targets.includes(arch) ?? true) return true;
    reporter.note(
      `${displayPath(zip)} is for an architecture that ${layer} no longer has, and is left out.`,
    );
    return false;
  });
  const fitting = builds.filter(({ arch }) => arch === "any" || architectures.includes(arch));
  const missing = names.find((name) => !fitting.some(({ layer }) => layer === name));
  if (missing || fitting.length === 0) {
    const fix =
      missing && builds.length > 0 && !builds.some(({ layer }) => layer === missing)
        ? suggest(
            missing,
            builds.map(({ layer }) => layer),
          )
        : "Run `layerkit build`, or copy its dist/ here.";
    throw new UsageError(
      "not-built",
      `${displayPath(dist)} has no build${missing ? ` of ${missing}` : ""} for ${architectures.join(" or ")}.`,
      fix,
    );
  }

  // With the project at hand, what is left of a layer that it no longer has is not published.
  const wanted = names.length > 0 ? names : layerNames(root);
  const artifacts: Artifact[] = [];
  for (const { zip, layer } of fitting) {
    if (wanted.length === 0 || wanted.includes(layer)) artifacts.push(await recordedArtifact(zip));
    else if (names.length === 0)
      reporter.note(`${displayPath(zip)} is from no layer of this project, and is left out.`);
  }
  const unbuilt = wanted.filter((name) => !builds.some(({ layer }) => layer === name));
  if (artifacts.length === 0) {
    throw new UsageError(
      "not-built",
      `${displayPath(dist)} has no build of ${wanted.join(" or ")}.`,
      "Run `layerkit build`, or copy its dist/ here.",
    );
  }
  if (unbuilt.length > 0)
    reporter.warn(
      `${displayPath(dist)} has no build of ${unbuilt.join(" or ")}, which is not published.`,
    );
  return artifacts;
}

export async function recordedArtifact(zip: string): Promise<Artifact> {
  const record = await readRecord(zip);
  if (!record || !(await matchesRecord({ zip, record }))) {
    throw new UserError(
      "zip-changed",
      `${displayPath(zip)} ${record ? "does not match its record" : "has no record beside it that this layerkit can read"}.`,
      "Build it again, and copy the zip and its .json together.",
    );
  }
  return { zip, record };
}

/** Those of the layers' zips in `dist/` that match their records. */
export async function intactBuilds(layers: readonly Layer[]): Promise<Artifact[]> {
  const builds: Artifact[] = [];
  for (const { projectRoot, name, targets } of layers) {
    for (const zip of targets.map((target) => zipPath(projectRoot, name, target))) {
      const record = await readRecord(zip);
      if (record && (await matchesRecord({ zip, record }))) builds.push({ zip, record });
    }
  }
  return builds;
}

export interface ThirdPartyFacts {
  name: string;
  target: Target;
  runtimes: string[];
  description?: string;
  license?: string;
}

/** Someone's own zip, with the record that a build would have written. */
export async function thirdPartyArtifact(
  zip: string,
  { name, target, ...metadata }: ThirdPartyFacts,
): Promise<Artifact> {
  const unread = {
    zippedBytes: 0,
    unzippedBytes: 0,
    fingerprint: "",
    toolchain: {},
    env: {},
    warnings: [],
  };
  const codeSha256 = await hashFile(zip, "base64");
  const record: BuildRecord = {
    format: 1,
    layer: name,
    kind: "dependency",
    arch: target,
    codeSha256,
    ...unread,
    ...metadata,
    publish: { name, regions: [] },
  };
  return { zip, record };
}
