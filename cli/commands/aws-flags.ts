import { jobsFor } from "../build/pipeline.ts";
import { publishedName } from "../project/names.ts";
import { openProject, selectLayers } from "../project/project.ts";
import type { Account } from "../publish/aws.ts";
import type { Place } from "../publish/places.ts";
import { parseArchitectures, parseRegions } from "./flags.ts";

export interface AwsFlags {
  arch?: string[];
  region?: string[];
  profile?: string;
}

/** Flags beat the layer's own regions, which beat the profile's. */
export async function regionsFor(
  configured: readonly string[],
  flags: AwsFlags,
  account: Account,
): Promise<string[]> {
  const named = flags.region ?? configured;
  return parseRegions(named.length > 0 ? named : [await account.defaultRegion()]);
}

/** Where the named layers are published. `--name` gives names in Lambda instead, and needs no project. */
export async function selectPlaces(
  names: readonly string[],
  flags: AwsFlags & { name?: string[] },
  account: Account,
): Promise<Place[]> {
  const layers =
    flags.name && names.length === 0
      ? []
      : await selectLayers(await openProject(process.cwd()), names);
  const jobs = layers.length > 0 ? jobsFor(layers, parseArchitectures(flags.arch)) : [];
  const wanted = [
    ...jobs.map(({ layer, target }) => ({
      layer: layer.name,
      arch: target,
      name: publishedName(layer.publish.name, layer.name, target),
      regions: layer.publish.regions,
    })),
    ...(flags.name ?? []).map((name) => ({ layer: name, name, regions: [] })),
  ];
  const places: Place[] = [];
  for (const { regions, ...place } of wanted) {
    for (const region of await regionsFor(regions, flags, account))
      places.push({ ...place, region });
  }
  await account.signIn(places[0]?.region ?? "");
  return places;
}
