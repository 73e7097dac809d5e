import { realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Artifact } from "../artifact/record.ts";
import { UsageError } from "../errors.ts";
import type { Layer } from "../project/layer.ts";
import { publishedName } from "../project/names.ts";
import { layerNames, openProject, selectLayers } from "../project/project.ts";
import type { Share } from "../project/schema.ts";
import type { Reporter } from "../reporter.ts";
import { displayPath } from "../system/paths.ts";

export interface Publishable extends Artifact {
  /** False where nothing says whom the zip should be shared with, so nothing is withdrawn. */
  hasSettings: boolean;
}

/** Those of `names` that the project has, or all of its layers. None if there is no project. */
export async function layersAtHand(root: string, names: readonly string[]): Promise<Layer[]> {
  const present = layerNames(root).filter((name) => names.length === 0 || names.includes(name));
  return present.length > 0 ? selectLayers(await openProject(root), present) : [];
}

/** A record holds the `publish` settings of the day of its build. Today's layer.json overrules it. */
export async function withCurrentSettings(
  { zip, record }: Artifact,
  root: string,
  reporter: Reporter,
): Promise<Publishable> {
  const [layer] = await layersAtHand(root, [record.layer]);
  const isInDist = realpathSync(dirname(zip)) === realPathIfAny(join(root, "dist"));
  const using = (publish: typeof record.publish, hasSettings: boolean): Publishable => ({
    zip,
    record: { ...record, publish },
    hasSettings,
  });

  if (!layer) {
    const isLeftOver = isInDist && layerNames(root).length > 0 && record.publish.share;
    if (!isLeftOver) return using(record.publish, true);
    reporter.warn(`The project no longer has ${record.layer}, so only flags can share it.`);
    return using({ ...record.publish, share: undefined }, false);
  }
  if (!isInDist) {
    // It may be another project's layer of the same name, so layer.json can only narrow its sharing.
    const share = common(record.publish.share, layer.publish.share);
    return using({ ...record.publish, share }, false);
  }
  if (!layer.targets.includes(record.arch)) {
    throw new UsageError(
      "unknown-architecture",
      `${displayPath(zip)} is for an architecture that ${layer.name} no longer has.`,
      'Build the layer again, or add that one to "architectures".',
    );
  }
  const name = publishedName(layer.publish.name, layer.name, record.arch);
  return using({ ...layer.publish, name }, true);
}

function realPathIfAny(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}

function common(built: Share | undefined, today: Share = {}): Share | undefined {
  return (
    built && {
      accounts: built.accounts?.filter((account) => today.accounts?.includes(account)),
      organization: built.organization === today.organization ? built.organization : undefined,
      public: built.public && today.public,
    }
  );
}
