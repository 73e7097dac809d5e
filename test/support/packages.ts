import { zipContents } from "./zip.ts";

/** The packages in a zip, each as its place below nodejs/node_modules and its version. */
export async function packagesIn(zip) {
  return [...(await zipContents(zip))]
    .flatMap(([path, { content }]) => {
      const place = /^nodejs\/node_modules\/((?:.*\/node_modules\/)?(?:@[^/]+\/)?[^/]+)\/package\.json$/.exec(
        path,
      )?.[1];
      return place ? [`${place.replaceAll("/node_modules/", " > ")}@${JSON.parse(content).version}`] : [];
    })
    .sort();
}
