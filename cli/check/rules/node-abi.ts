import { type Finding, finding } from "../../artifact/finding.ts";
import { symbolNames } from "../../binary/elf.ts";
import { binariesOf, runsOn } from "../../binary/platforms.ts";
import { groupBy } from "../../group.ts";
import { architecturesOf } from "../../lambda/architectures.ts";
import { packageOf } from "../../lambda/packages.ts";
import { findRuntime, type Runtime, SUPPORTED_NODE_IDS } from "../../lambda/runtimes.ts";
import type { Inspected } from "../inspect.ts";
import { runtimesThatLoad } from "../search-folders.ts";
import { declaredRuntimes, type View } from "../view.ts";

/** Each Node major's `process.versions.modules`. */
const ABI: Record<string, number> = { 16: 93, 18: 108, 20: 115, 22: 127, 24: 137, 26: 147 };

interface Addon {
  path: string;
  /** `any` for Node-API. An addon in the oldest style has one ABI, but no symbol that names it. */
  abi: number | "any" | "unnamed";
}

/** Finds addons that do not use Node-API, and so load on one Node major only. */
export function* nodeAbi(view: View): Iterable<Finding> {
  const runtimes =
    view.runtimes.length > 0
      ? declaredRuntimes(view)
      : SUPPORTED_NODE_IDS.flatMap((id) => findRuntime(id) ?? []);
  const nodes = runtimes.filter(({ family }) => family === "nodejs");
  const binaries = binariesOf(view);
  // Outside nodejs/, an addon may be for an engine that the layer brings.
  const mayBringEngine = binaries.some(
    ({ path, elf }) => elf?.type === "program" && !packageOf(path),
  );
  const files = binaries.filter(
    ({ path }) => path.endsWith(".node") && (path.startsWith("nodejs/") || !mayBringEngine),
  );
  for (const architecture of architecturesOf(view)) {
    const addons = files.filter((file) => runsOn(file, architecture)).map(describe);
    // A package may carry a build for each ABI, and name each for its own.
    const groups = groupBy(addons, ({ path }) => packageOf(path) ?? path.replace(/\d+/g, ""));
    for (const builds of groups.values()) yield* checkBuilds(builds, nodes, view);
  }
}

function describe(file: Inspected): Addon {
  const names = symbolNames(file);
  const named = /node_register_module_v(\d+)\0/.exec(names)?.[1];
  const { path } = file;
  if (/napi_(register_module_v1|module_register)\0/.test(names)) return { path, abi: "any" };
  if (named) return { path, abi: Number(named) };
  return { path, abi: names.includes("\0node_module_register\0") ? "unnamed" : "any" };
}

function* checkBuilds(
  builds: readonly Addon[],
  nodes: readonly Runtime[],
  view: View,
): Iterable<Finding> {
  const specific = builds.filter(({ abi }) => abi !== "any");
  const [first] = specific;
  if (!first) return;
  const hasFallback =
    specific.length < builds.length && specific.every(({ path, abi }) => path.includes(`${abi}`));
  if (hasFallback) return;
  const loading = runtimesThatLoad(first.path, nodes).filter(
    (runtime) => !hasOwnCopy(runtime, first.path, view),
  );
  const fix =
    'List one Node major in "runtimes" and build for it, or use a version of the package that is built on Node-API.';
  const failure = 'loading it fails with "compiled against a different Node.js version"';

  if (specific.some(({ abi }) => abi === "unnamed")) {
    if (loading.length <= specific.length) return;
    const message = `It does not use Node-API, so it suits only one of ${idsOf(loading)}. On the others, ${failure}.`;
    yield finding("node-abi", "warning", first.path, message, fix);
    return;
  }
  const abis = specific.map(({ abi }) => abi);
  // The ABI of a Node that is newer than layerkit is not known, except that it is a higher one.
  const newest = Math.max(...Object.values(ABI));
  const unserved = loading.filter(({ version }) => {
    const wanted = ABI[version];
    return !abis.some((abi) => (wanted ? abi === wanted : Number(abi) > newest));
  });
  if (unserved.length === 0) return;
  const majors = Object.keys(ABI).filter((version) => abis.some((abi) => abi === ABI[version]));
  const builtFor = majors.length > 0 ? `Node ${majors.join(", ")}` : `Node's ABI ${first.abi}`;
  const message = `It is built only for ${builtFor}. On ${idsOf(unserved)}, ${failure}.`;
  yield finding("node-abi", "warning", first.path, message, fix);
}

/** Whether the runtime finds the same package first, in the folder for its own version. */
function hasOwnCopy({ version }: Runtime, path: string, { opt }: View): boolean {
  const name = /^nodejs\/node_modules\/((@[^/]+\/)?[^/]+)/.exec(path)?.[1];
  return name !== undefined && opt.entries.has(`nodejs/node${version}/node_modules/${name}`);
}

const idsOf = (runtimes: readonly Runtime[]): string => runtimes.map(({ id }) => id).join(", ");
