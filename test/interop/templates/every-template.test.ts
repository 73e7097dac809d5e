import { expect, test } from "vitest";
import { TEMPLATES } from "../../../cli/scaffold/templates.ts";
import { layerkitJson, withoutDeprecations } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";
import { loadLayer } from "../tools/layers.ts";

// Go and Rust have the same test, and more, in the suite `compiled`.
const everyTemplate = Object.entries(TEMPLATES).flatMap(([kind, templates]) =>
  Object.keys(templates)
    .filter((template) => !["go", "rust"].includes(template))
    .map((template) => [kind, template]),
);

test.each(everyTemplate)(
  "the %s template %s builds untouched, with no error, answers, and passes `test`",
  async (kind, template) => {
    const root = tempFolder();
    await layerkitJson(root, ["new", kind, "--template", template]);
    const { artifacts } = await layerkitJson(root, ["build"]);
    const { findings } = await layerkitJson(root, ["check"]);
    expect(withoutDeprecations(findings)).toEqual([]);
    // As its README says, the R template needs this machine's R.
    const flags = template === "r" ? ["--host-system"] : [];
    expect((await layerkitJson(root, ["invoke", "--timeout", "60", ...flags])).invocations[0].error).toBeNull();
    // R is for another layer to bring, so its template says to skip the runtime until there is one.
    const statuses = (await loadLayer(root, artifacts[0].layer)).map((line) => line.split(" ")[0]);
    expect([...new Set(statuses)]).toEqual([template === "r" ? "skipped" : "passed"]);
  },
);
