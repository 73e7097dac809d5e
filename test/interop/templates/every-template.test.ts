import { expect, test } from "vitest";
import { TEMPLATES } from "../../../cli/scaffold/templates.ts";
import { layerkitJson, withoutDeprecations } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";

// Go and Rust have the same test, and more, in the suite `compiled`.
const everyTemplate = Object.entries(TEMPLATES).flatMap(([kind, templates]) =>
  Object.keys(templates)
    .filter((template) => !["go", "rust"].includes(template))
    .map((template) => [kind, template]),
);

test.each(everyTemplate)("the %s template %s builds untouched, with no error, and answers", async (kind, template) => {
  const root = tempFolder();
  await layerkitJson(root, ["new", kind, "--template", template]);
  await layerkitJson(root, ["build"]);
  const { findings } = await layerkitJson(root, ["check"]);
  expect(withoutDeprecations(findings)).toEqual([]);
  expect((await layerkitJson(root, ["invoke", "--timeout", "60"])).invocations[0].error).toBeNull();
});
