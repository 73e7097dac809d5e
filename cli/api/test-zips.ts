import { basename } from "node:path";
import { readManifests } from "../artifact/manifest.ts";
import { type Artifact, matchesRecord, readRecord } from "../artifact/record.ts";
import { tryReadElf } from "../binary/elf.ts";
import { askedPackages } from "../build/asked-packages.ts";
import { ARCHITECTURES, type Architecture, type Target } from "../lambda/architectures.ts";
import { mergeVariables } from "../lambda/variables.ts";
import { type Job, jobsFor } from "../project/jobs.ts";
import type { Layer } from "../project/layer.ts";
import { openProject, selectLayers } from "../project/project.ts";
import { displayPath } from "../system/paths.ts";
import type { Entry } from "../zip/entry.ts";
import { readZip } from "../zip/read.ts";

/** Gives an artifact for each job, in order. */
export type Build = (jobs: Job[]) => Promise<Artifact[]>;

/** A zip, and what is known of it. */
export interface ZipToTest {
  name: string;
  zip: string;
  target: Target;
  /** Empty for any runtime. */
  runtimes: readonly string[];
  env: Record<string, string>;
  /** The rest is for one of the project's layers. */
  layer?: Layer;
  asked?: string[];
  /** The zips of the layers that it needs beside it. */
  companions?(architecture: Architecture): Promise<string[]>;
  /** The name of a layer that it needs, and that is not for this architecture. */
  lacking?(architecture: Architecture): string | undefined;
  /** The packages of `build.external` that none of the project's layers has. */
  unsupplied?: string[];
}

export async function layerZips(
  jobs: readonly Job[],
  built: readonly Artifact[],
  build: Build,
): Promise<ZipToTest[]> {
  const zips = new Map(
    jobs.map((job, index) => [keyOf(job), Promise.resolve(built[index]?.zip ?? "")]),
  );
  function zipOf(job: Job): Promise<string> {
    const zip = zips.get(keyOf(job)) ?? build([job]).then(([artifact]) => artifact?.zip ?? "");
    zips.set(keyOf(job), zip);
    return zip;
  }

  return Promise.all(
    jobs.map(async (job) => {
      const { layer, target } = job;
      const { needed, unsupplied } = await neighboursOf(layer);
      const companions = (architecture: Architecture): Promise<string[]> =>
        Promise.all(needed.flatMap((other) => jobsFor([other], [architecture])).map(zipOf));
      const lacking = (architecture: Architecture): string | undefined =>
        needed.find(({ targets }) => !targets.includes(architecture) && !targets.includes("any"))
          ?.name;
      const { name, runtimes, env } = layer;
      const asked = await askedPackages(layer);
      return {
        name,
        zip: await zipOf(job),
        target,
        runtimes,
        env,
        layer,
        asked,
        companions,
        lacking,
        unsupplied,
      };
    }),
  );
}

const keyOf = ({ layer, target }: Job): string => `${layer.name} ${target}`;

/** The layers that `test.layers` names, and those that supply a package of `build.external`. */
async function neighboursOf(layer: Layer): Promise<{ needed: Layer[]; unsupplied: string[] }> {
  const named = layer.test?.layers ?? [];
  const external = layer.build && "external" in layer.build ? layer.build.external : [];
  // The Node runtimes have the AWS SDK. A pattern names no one package.
  const wanted = external.filter(
    (name) =>
      !name.includes("*") &&
      !layer.test?.skip?.includes(name) &&
      !(layer.build?.with === "script" && name.startsWith("@aws-sdk/")),
  );
  if (named.length + wanted.length === 0) return { needed: [], unsupplied: [] };

  const project = await openProject(layer.projectRoot);
  const needed = new Map(
    (named.length > 0 ? await selectLayers(project, named) : []).map((each) => [each.name, each]),
  );
  const unsupplied = new Set(wanted);
  for (const other of wanted.length > 0 ? await selectLayers(project, []) : []) {
    const asked = other.build?.with === "npm" ? await askedPackages(other) : [];
    const placed = (name: string): boolean =>
      other.files.some(({ to }) => to.includes(`node_modules/${name}`));
    for (const name of wanted.filter((each) => asked?.includes(each) || placed(each))) {
      unsupplied.delete(name);
      needed.set(other.name, other);
    }
  }
  needed.delete(layer.name);
  return { needed: [...needed.values()], unsupplied: [...unsupplied] };
}

/** A zip given by its path. Without a build record, its files tell what it is for. */
export async function outsideZip(zip: string): Promise<ZipToTest> {
  const entries = await readZip(zip);
  const record = await readRecord(zip);
  if (record && (await matchesRecord({ zip, record })))
    return {
      name: record.layer,
      zip,
      target: record.arch,
      runtimes: record.runtimes,
      env: record.env,
    };
  const env = mergeVariables(readManifests(entries, displayPath(zip)).map((each) => each.env));
  return {
    name: basename(zip),
    zip,
    target: targetOf(entries),
    runtimes: runtimesOf(entries),
    env,
  };
}

function targetOf(entries: readonly Entry[]): Target {
  const binaries = entries.filter(({ path }) =>
    /\.(so[\d.]*|node)$|^(bootstrap|(bin|extensions)\/[^/]+)$/.test(path),
  );
  const found = new Set(
    binaries.map((entry) => entry.type === "file" && tryReadElf(entry)?.architecture),
  );
  const [only, other] = ARCHITECTURES.filter((architecture) => found.has(architecture));
  return only && !other ? only : "any";
}

function runtimesOf(entries: readonly Entry[]): string[] {
  const ids = entries.flatMap(({ path }) => {
    if (path === "bootstrap") return "provided.al2023";
    const node = /^nodejs\/node(\d+)\//.exec(path)?.[1];
    const python = /^python\/(?:lib\/python3\.(\d+)\/|.*\.cpython-3(\d+)-.*\.so$)/
      .exec(path)
      ?.slice(1)
      .find(Boolean);
    return node ? `nodejs${node}.x` : python ? `python3.${python}` : [];
  });
  return [...new Set(ids)];
}
