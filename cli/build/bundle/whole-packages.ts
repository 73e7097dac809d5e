import { UserError } from "../../errors.ts";
import { type Architecture, architecturesOf } from "../../lambda/architectures.ts";
import { type Platform, platformName } from "../../toolchains/catalog.ts";
import { hostPlatform, lambdaPlatform } from "../../toolchains/fetch.ts";
import type { Entry } from "../../zip/entry.ts";
import type { BuildContext } from "../builder.ts";
import { withoutExcluded } from "../files.ts";
import { type Contents, contentsOf } from "../npm/contents.ts";
import type { Package } from "../npm/graph.ts";
import { needsScript } from "../npm/install-scripts.ts";
import { layOut } from "../npm/layout.ts";
import { mayApply, platformInName, suits } from "../npm/platform.ts";
import { slim } from "../npm/slim.ts";
import { fetchPackages, sourceKey } from "../npm/store.ts";
import { installedManifest } from "./installed.ts";
import { digestInstalled, installedEntries } from "./installed-files.ts";
import { readInstalledGraph } from "./installed-graph.ts";
import type { Source } from "./sources.ts";
import type { BundlingConfig } from "./unbundled.ts";

export interface WholePackages {
  /** Each package's folder on this machine, and its path in the zip, from `root`. */
  places: Record<string, string>;
  key(): Promise<unknown>;
  make(): Promise<Entry[]>;
}

const FROM_OTHER_LAYER =
  'List it in "build.external" and ship it in an npm layer, which can run install scripts. If it works without its binary, list it in "build.optionalAddons".';

/** Lays out the `wanted` packages and their dependencies below `root`, for the target. */
export async function planPackages(
  wanted: ReadonlyMap<string, string>,
  sources: readonly Source[],
  root: string,
  { external, optionalAddons }: BundlingConfig,
  context: BuildContext,
): Promise<WholePackages> {
  const { layer, target, forHost } = context;
  const architectures = forHost ? [] : architecturesOf({ target });
  const platforms = forHost ? [hostPlatform()] : architectures.map(lambdaPlatform);
  const graph = await readInstalledGraph(wanted, sources, external, context);
  const tree = layOut(graph.root, mayApply(platforms)).filter((placed) => placed.package.name);
  const packages = [...new Set(tree.map((placed) => placed.package))];

  const installed = new Map<Package, Contents>();
  for (const each of packages) {
    if (!each.folder) continue;
    const needsAddon = !optionalAddons.includes(each.name);
    const entries = installedEntries(each.folder, layer.projectRoot);
    const kept = entries.filter(({ path }) => needsAddon || !path.endsWith(".node"));
    installed.set(each, contentsOf(kept, each.name));
  }
  for (const each of installed.keys()) {
    if (optionalAddons.includes(each.name)) continue;
    for (const platform of platforms) checkPlatform(each, platform);
    for (const architecture of architectures) checkBinary(each, installed, architecture);
  }

  async function make(): Promise<Entry[]> {
    const locked = packages.filter(({ folder }) => !folder);
    const fetched = await fetchPackages(locked, graph.access, context);
    const entries = tree.flatMap(({ package: of, path }) => {
      const { entries: own, manifest } = installed.get(of) ?? contentsOf(fetched(of), of.name);
      // Some lockfiles do not say which C library a package is for.
      if (!of.folder && !platforms.some((platform) => suits(manifest, platform))) return [];
      return own.map((entry) => ({ ...entry, path: `${root}/${path}/${entry.path}` }));
    });
    const shipped = withoutExcluded(entries, layer).filter(({ path }) => !path.endsWith("/.npmrc"));
    return slim(shipped, architectures, () => false).kept;
  }

  function key(): Promise<unknown> {
    return Promise.all(
      tree.map(async ({ package: of, path }) => {
        const entries = installed.get(of)?.entries ?? [];
        return [path, of.folder ? await digestInstalled(of.folder, entries) : sourceKey(of)];
      }),
    );
  }

  // If a package has two places, the bundle gets the one that is nearer to the top.
  const places = tree
    .toReversed()
    .flatMap(({ package: { folder }, path }) => (folder ? [[folder, path]] : []));
  return { places: Object.fromEntries(places), key, make };
}

function checkPlatform(of: Package, platform: Platform): void {
  if (!suits(of, platform)) {
    throw new UserError(
      "wrong-platform",
      `${of.name} is not for ${platformName(platform)}, its package.json says.`,
      "Use the package that chooses a build for each platform, or build only for its architecture.",
    );
  }
  const builds = Object.keys(installedManifest(of.folder ?? "").optionalDependencies ?? {}).filter(
    (name) => platformInName(name) && suits(platformInName(name) ?? {}, platform),
  );
  if (builds.length === 0 || of.edges.some(({ name }) => builds.includes(name))) return;
  throw new UserError(
    "missing-binary",
    `${of.name} gets its binary for ${platform.cpu} from ${builds[0]}, which is neither installed nor in a lockfile.`,
    `Remove node_modules and any lockfile, and run \`${of.lockfile?.install ?? "npm install"}\`.`,
  );
}

/** Refuses a package whose binary was never built, or was built for this machine only. */
function checkBinary(
  of: Package,
  installed: ReadonlyMap<Package, Contents>,
  architecture: Architecture,
): void {
  const fits = mayApply([lambdaPlatform(architecture)]);
  if (of.cpu || of.edges.some((edge) => edge.optional && edge.to.cpu && fits(edge))) return;
  if (of.edges.some((edge) => edge.optional && platformInName(edge.name) && fits(edge))) return;
  const contents = (each: Package): Contents => installed.get(each) ?? contentsOf([], each.name);
  const { entries, hasBinary } = contents(of);
  const hasAddon = entries.some(({ type, path }) => type === "file" && path.endsWith(".node"));
  if (hasAddon ? hasBinary(architecture) : !needsScript(of, contents, architecture)) return;
  throw new UserError(
    "missing-binary",
    `${of.name}, as it is installed, has no binary for Linux ${architecture}.`,
    FROM_OTHER_LAYER,
  );
}
