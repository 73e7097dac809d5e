import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import { checkLayerName } from "../project/names.ts";
import { openProject } from "../project/project.ts";
import type { Kind } from "../project/schema.ts";
import type { Reporter } from "../reporter.ts";
import { copyLayer } from "../scaffold/copy-layer.ts";
import { TEMPLATES } from "../scaffold/templates.ts";
import { writeWorkflow } from "../scaffold/workflow.ts";
import { suggest } from "../suggest.ts";
import { shown } from "../system/paths.ts";
import { quoted } from "../system/shell.ts";
import { createdOutcome } from "../ui/created.ts";
import type { Outcome } from "../ui/output.ts";
import { ask, canPrompt, choose } from "../ui/prompt.ts";

interface Flags {
  template?: string;
  json?: boolean;
}

const KIND_HINTS: Record<string, string> = {
  extension: "a process that runs beside the function",
  runtime: "a custom runtime, for provided.al2023",
  dependency: "libraries and programs for the function to use",
  wrapper: "a script that starts the function's runtime",
  workflow: "GitHub Actions, to build and publish the project's layers",
};

export async function run(
  [givenKind, givenName]: string[],
  flags: Flags,
  reporter: Reporter,
): Promise<Outcome> {
  const interactive = canPrompt() && !flags.json;

  async function pick(
    what: string,
    given: string | undefined,
    choices: Record<string, string>,
  ): Promise<string> {
    const names = Object.keys(choices);
    if (given === undefined) {
      return interactive && names.length > 1 ? choose(`Which ${what}?`, choices) : (names[0] ?? "");
    }
    if (names.includes(given)) return given;
    throw new UsageError("usage", `There is no ${what} "${given}".`, suggest(given, names));
  }

  const kind = (await pick("kind", givenKind, KIND_HINTS)) as Kind | "workflow";
  if (kind === "workflow") {
    if (givenName ?? flags.template)
      throw new UsageError(
        "usage",
        "A workflow takes no name or template.",
        "Run: layerkit new workflow",
      );
    const file = await writeWorkflow((await openProject(process.cwd())).root, reporter);
    const text = `Created ${shown(file)}\nSet the repository variables AWS_ROLE_ARN and AWS_REGION.`;
    return { json: { file }, text, next: `git add ${quoted(shown(file))}` };
  }
  const fallback = `my-${kind}`;
  const name =
    givenName ?? (interactive ? await ask("Its name?", fallback, checkLayerName) : fallback);
  const template = await pick(`${kind} template`, flags.template, TEMPLATES[kind]);

  const created = await copyLayer(join(packageRoot, "templates", kind, template), name);
  return createdOutcome(created, { kind, template });
}
