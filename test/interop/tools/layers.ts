import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll } from "vitest";
import { findPython } from "../../../cli/system/python.ts";
import { layerkitJson, withoutDeprecations } from "../../support/cli.ts";
import { remove, sharedFolder } from "../../support/project.ts";

/** Builds layers once for a whole test file. `scaffold` is each one's `layerkit add` or `new` command. */
export async function buildLayers(scaffolds, arch = "all") {
  const root = sharedFolder();
  afterAll(() => remove(root));
  for (const scaffold of scaffolds) await layerkitJson(root, scaffold.split(" "));
  const { artifacts, findings } = await layerkitJson(root, ["build", "--arch", arch]);
  const artifact = (name, wanted = "x86_64") =>
    artifacts.find(({ layer, arch }) => layer === name && [wanted, "any"].includes(arch));
  for (const { layer, arch, zip } of artifacts) await execa("unzip", ["-q", zip, "-d", join(root, `${layer}-${arch}`)]);
  return {
    root,
    artifacts,
    findings: withoutDeprecations(findings),
    zip: (name, wanted) => artifact(name, wanted).zip,
    unpacked: (name, path, wanted) => join(root, `${name}-${artifact(name, wanted).arch}`, path),
    load: (name) => loadLayer(root, name),
    example: (name) => join(root, "layers", name, "example"),
  };
}

/**
 * Runs `layerkit test` on a layer's x86_64 zip, and gives a line for each result. To be quick, it takes only one
 * Node, one Python and the custom runtime, as far as the layer declares them.
 */
export async function loadLayer(root, name) {
  const record = ["x86_64", "any"].map((arch) => join(root, "dist", `${name}-${arch}.json`)).find(existsSync);
  const { runtimes } = JSON.parse(readFileSync(record, "utf8"));
  const flags = ["nodejs24.x", `python${(await findPython("3.13")).version}`, "provided.al2023"]
    .filter((id) => runtimes.length === 0 || runtimes.includes(id))
    .flatMap((id) => ["--runtime", id]);
  const { results } = await layerkitJson(root, ["test", name, "--no-build", "--arch", "x86_64", ...flags]);
  return results.map(({ status, subject, runtime }) => `${status} ${subject} on ${/^[a-z]+/.exec(runtime)}`);
}
