import { UserError } from "../../errors.ts";
import { formatBytes, plural } from "../../format.ts";
import { architecturesOf } from "../../lambda/architectures.ts";
import type { Platform } from "../../toolchains/catalog.ts";
import { hostPlatform, lambdaPlatform } from "../../toolchains/fetch.ts";
import { digestEntries } from "../../zip/digest.ts";
import { type Entry, parentsOf, totalSize } from "../../zip/entry.ts";
import type { BuildContext, ConfigOf, Recipe } from "../builder.ts";
import { pathMatcher, sourceFolder, withoutExcluded } from "../files.ts";
import { type Contents, contentsOf, localEntries } from "../npm/contents.ts";
import { type Edge, type Graph, type Package, readGraph } from "../npm/graph.ts";
import { hasInstallScript, mayNeedScript, needsScript } from "../npm/install-scripts.ts";
import { layOut } from "../npm/layout.ts";
import { requiredPeers } from "../npm/lockfiles/lockfile.ts";
import { refusePatches } from "../npm/patches.ts";
import { withPeers } from "../npm/peers.ts";
import { mayApply, reachable, suits } from "../npm/platform.ts";
import { slim } from "../npm/slim.ts";
import { stage } from "../npm/stage.ts";
import { fetchPackages, sourceKey } from "../npm/store.ts";
import { verifyTree } from "../npm/verify.ts";
import { withUserInputs } from "../user-command.ts";

type Config = ConfigOf<"npm">;

export async function prepare(config: Config, context: BuildContext): Promise<Recipe> {
  const { layer } = context;
  const from = sourceFolder(layer, config.from, ["package.json"]);
  const graph = await readGraph(from, config.packages, context);
  const follows = mayApply(platformsOf(context, context.target));
  const packages = reachable(graph.root, follows);
  if (!config.after) await refusePatches(from, packages);
  const local = new Map(
    packages.flatMap((each) =>
      each.folder ? [[each.folder, localEntries(each.folder, layer.projectRoot)]] : [],
    ),
  );

  const index = new Map(packages.map((each, position) => [each, position]));
  const links = ({ edges }: Package): unknown =>
    edges
      .filter(follows)
      .map(({ name, to, optional, peer }) => [name, index.get(to), optional, peer]);
  const key = [
    links(graph.root),
    packages.map((each) => [
      each.folder ? digestEntries(local.get(each.folder) ?? []) : sourceKey(each),
      links(each),
    ]),
  ];
  const recipe: Recipe = {
    key,
    toolchain: {},
    make: () => make(graph, local, from, config, context),
  };
  return config.after ? withUserInputs(recipe, config.inputs, context) : recipe;
}

function platformsOf({ forHost }: BuildContext, ...targets: BuildContext["target"][]): Platform[] {
  return forHost
    ? [hostPlatform()]
    : targets.flatMap((target) => architecturesOf({ target })).map(lambdaPlatform);
}

async function make(
  { root, access }: Graph,
  local: ReadonlyMap<string, Entry[]>,
  from: string,
  config: Config,
  context: BuildContext,
): Promise<Entry[]> {
  const { layer, target, reporter } = context;
  const platforms = platformsOf(context, target);
  const architectures = context.forHost ? [] : architecturesOf({ target });
  const forEveryTarget = reachable(root, mayApply(platformsOf(context, ...layer.targets)));
  const fetched = await fetchPackages(
    forEveryTarget.filter(({ folder }) => !folder),
    access,
    context,
  );
  const read = new Map<string, Contents>();
  function contents(of: Package): Contents {
    const key = of.folder ?? sourceKey(of);
    const known = read.get(key) ?? contentsOf(local.get(key) ?? fetched(of), of.name);
    read.set(key, known);
    return known;
  }

  const isAllowed = ({ name }: Package): boolean => config.allowScripts.includes(name);
  const unlessSettled =
    (test: typeof needsScript) =>
    (of: Package): boolean =>
      !isAllowed(of) &&
      !config.optionalAddons.includes(of.name) &&
      architectures.some((architecture) => test(of, contents, architecture));
  const lacksBinary = unlessSettled(needsScript);
  // As npm does, an optional package that cannot work is left out.
  const mayFit = mayApply(platforms);
  const follows = (edge: Edge): boolean =>
    !edge.optional ||
    (mayFit(edge) &&
      platforms.some((platform) => suits(contents(edge.to).manifest, platform)) &&
      !lacksBinary(edge.to));
  const tree = layOut(
    withPeers(root, (of) => requiredPeers(contents(of).manifest)),
    follows,
  );
  const warnings = verifyTree(tree, contents, platforms);
  const broken = tree.find((placed) => lacksBinary(placed.package))?.package;
  if (broken) throw needsScriptError(broken.name);
  const skipped = new Set(
    tree
      .map((placed) => placed.package)
      .filter(unlessSettled(mayNeedScript))
      .map(({ name }) => name),
  );
  if (skipped.size > 0) {
    warnings.push(
      `The install scripts of ${[...skipped].join(", ")} did not run. List a package in "build.allowScripts" if it needs its script, or in "build.optionalAddons" if not.`,
    );
  }
  for (const warning of warnings) reporter.warn(warning);

  let entries = tree.flatMap(({ package: of, path }) =>
    contents(of).entries.map((entry) => ({ ...entry, path: `nodejs/${path}/${entry.path}` })),
  );
  // Deepest first, so that a script finds its dependencies ready.
  const scripted = tree
    .toReversed()
    .filter(({ package: of }) => isAllowed(of) && hasInstallScript(contents(of)));
  if (scripted.length > 0 || config.after) {
    const folders = scripted.map(({ package: of, path }) => ({
      path: `nodejs/${path}`,
      manifest: contents(of).manifest,
    }));
    entries = await stage(entries, folders, from, config, context);
  }
  entries = withoutExcluded(entries, layer).filter(({ path }) => !path.endsWith("/.npmrc"));
  if (!config.slim) return entries;

  const { kept, dropped } = slim(
    entries,
    architectures,
    pathMatcher(config.keep.flatMap(keepGlobs)),
  );
  if (dropped.length > 0)
    reporter.note(
      `Slimmed ${layer.name} for ${target} by ${formatBytes(totalSize(dropped))}, in ${plural(dropped.length, "file")}.`,
    );
  return withoutEmptiedFolders(kept, dropped);
}

/** A glob may start at the zip's root, or at a package's name. */
function keepGlobs(glob: string): string[] {
  return [glob, `**/node_modules/${glob}`].flatMap((each) => [each, `${each}/**`]);
}

/**
 * Drops the folders that became empty. Folders that still hold files are implied by the files'
 * paths, and folders that were always empty stay.
 */
function withoutEmptiedFolders(kept: Entry[], dropped: Entry[]): Entry[] {
  const touched = new Set(dropped.flatMap(({ path }) => parentsOf(path)));
  return kept.filter(({ type, path }) => type !== "folder" || !touched.has(path));
}

function needsScriptError(name: string): UserError {
  return new UserError(
    "missing-binary",
    `${name} has no binary for Lambda until its install script has built or fetched one, and install scripts are off.`,
    `Add "${name}" to "build.allowScripts". If it works without the binary, add it to "build.optionalAddons".`,
  );
}
