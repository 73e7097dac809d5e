import { join } from "node:path";
import { execa } from "execa";
import { afterAll } from "vitest";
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
    example: (name) => join(root, "layers", name, "example"),
  };
}
