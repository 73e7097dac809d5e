import { jobsFor } from "../project/jobs.ts";
import { publishedName } from "../project/names.ts";
import { openProject, selectLayers } from "../project/project.ts";
import { REGION_PATTERN } from "../project/schema.ts";
import type { Account } from "../publish/aws/account.ts";
import type { Place } from "../publish/places.ts";
import { parseArchitectures } from "./architectures.ts";
import type { PlaceOptions } from "./aws-options.ts";
import { type Parsed, usage } from "./options.ts";

/** Regions that are asked for come before the layer's own, which come before the profile's. */
export async function regionsFor(
  configured: readonly string[],
  {
    region: asked,
    skipRegion = [],
  }: { region?: readonly string[]; skipRegion?: readonly string[] },
  account: Account,
): Promise<string[]> {
  const named = asked ?? configured;
  const regions = named.length > 0 ? named : [await account.defaultRegion()];
  const wrong = [...regions, ...skipRegion].find((name) => !REGION_PATTERN.test(name));
  if (wrong === undefined)
    return [...new Set(regions)].filter((name) => !skipRegion.includes(name));
  throw usage(`"${wrong}" is not an AWS region.`, "Give one such as eu-west-1.");
}

/** The region in which to sign in. */
export function firstRegion(regions: readonly string[]): string {
  if (regions[0]) return regions[0];
  throw usage("--skip-region leaves no region.", "Name another with --region.");
}

/** Where the chosen layers are published. */
export async function selectPlaces(
  options: Parsed<PlaceOptions>,
  cwd: string,
  account: Account,
): Promise<Place[]> {
  const needsProject = options.layers || !options.name;
  const jobs = needsProject
    ? jobsFor(
        await selectLayers(await openProject(cwd), options.layers ?? []),
        parseArchitectures(options.arch),
      )
    : [];
  const wanted = [
    ...jobs.map(({ layer, target }) => ({
      layer: layer.name,
      arch: target,
      name: publishedName(layer.publish.name, layer.name, target),
      regions: layer.publish.regions,
    })),
    ...(options.name ?? []).map((name) => ({ layer: name, name, regions: [] })),
  ];
  const places: Place[] = [];
  for (const { regions, ...place } of wanted) {
    for (const region of await regionsFor(regions, options, account)) {
      if (!places.some((other) => other.name === place.name && other.region === region))
        places.push({ ...place, region });
    }
  }
  await account.signIn(firstRegion(places.map(({ region }) => region)));
  return places;
}
