import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { readRequirements } from "../../cli/build/python/requirements.ts";
import { tempFolder, writeFiles } from "../support/project.ts";

const WHEEL = "wheels/a-1-py3-none-any.whl";

test.each([WHEEL, `./${WHEEL} ; sys_platform == "linux"`, "--find-links wheels\na", "a @ {url}"])(
  "a wheel's content is an input when named as %j",
  async (line) => {
    const folder = tempFolder({ [WHEEL]: "old" });
    writeFiles(folder, { "requirements.txt": line.replace("{url}", pathToFileURL(join(folder, WHEEL))) });
    const before = await readRequirements(folder);
    writeFiles(folder, { [WHEEL]: "new" });
    expect(await readRequirements(folder)).not.toEqual(before);
  },
);

test.each([
  ["svc", ["six==1.15.0"]],
  ["other", []],
])("a uv workspace's lock holds only its members: %s", async (name, constraints) => {
  const root = tempFolder({
    "uv.lock":
      '[manifest]\nmembers = ["svc"]\n[[package]]\nname = "six"\nversion = "1.15.0"\nsource = { registry = "r" }',
    "a/pyproject.toml": `[project]\nname = "${name}"\ndependencies = ["six"]`,
  });
  expect((await readRequirements(join(root, "a"))).constraints).toEqual(constraints);
});

test.each(['"six"', '{ six = "1" }', "[1]"])("dependencies = %s is refused", async (value) => {
  const folder = tempFolder({ "pyproject.toml": `[project]\ndependencies = ${value}` });
  await expect(readRequirements(folder)).rejects.toThrow("no list of requirements");
});
