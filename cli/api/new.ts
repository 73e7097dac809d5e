import { join } from "node:path";
import { packageRoot } from "../installation.ts";
import type { Kind } from "../project/kinds.ts";
import { checkLayerName } from "../project/names.ts";
import { openProject } from "../project/project.ts";
import { type Created, copyLayer } from "../scaffold/copy-layer.ts";
import { KIND_HINTS, TEMPLATES } from "../scaffold/templates.ts";
import { writeWorkflow } from "../scaffold/workflow.ts";
import { suggest } from "../suggest.ts";
import { defineApi } from "./define.ts";
import { type CommonOptions, usage } from "./options.ts";

export interface Prompts {
  /** Asks for one of the keys of `choices`; each value is that choice's hint. */
  choose(question: string, choices: Record<string, string>): Promise<string>;
  /** Asks for text until `check` no longer throws. */
  ask(question: string, fallback: string, check: (text: string) => void): Promise<string>;
}

export interface NewOptions extends CommonOptions {
  /** The default is `extension`. */
  kind?: Kind | "workflow";
  /** The default is `my-<kind>`. */
  name?: string;
  /** The default is the kind's first. */
  template?: string;
  /** Asks for what is left out, in place of the defaults. */
  prompts?: Prompts;
}

export interface NewLayer extends Created {
  kind: Kind;
  template: string;
}

export interface NewWorkflow {
  file: string;
}

export type NewResult = NewLayer | NewWorkflow;

export const create = defineApi<NewOptions, NewResult>(
  { kind: "text", name: "text", template: "text", prompts: "object" },
  async ({ prompts, ...given }, { cwd, reporter }) => {
    const kind = (await pick("kind", given.kind, KIND_HINTS, prompts)) as Kind | "workflow";
    if (kind === "workflow") {
      if (given.name ?? given.template)
        throw usage("A workflow takes no name or template.", "Run: layerkit new workflow");
      return { file: await writeWorkflow((await openProject(cwd)).root, reporter) };
    }
    const fallback = `my-${kind}`;
    const name =
      given.name ?? (await prompts?.ask("Its name?", fallback, checkLayerName)) ?? fallback;
    const template = await pick(`${kind} template`, given.template, TEMPLATES[kind], prompts);
    const created = await copyLayer(join(packageRoot, "templates", kind, template), name, cwd);
    return { ...created, kind, template };
  },
);

async function pick(
  what: string,
  given: string | undefined,
  choices: Record<string, string>,
  prompts: Prompts | undefined,
): Promise<string> {
  const names = Object.keys(choices);
  if (given === undefined) {
    return prompts && names.length > 1
      ? prompts.choose(`Which ${what}?`, choices)
      : (names[0] ?? "");
  }
  if (names.includes(given)) return given;
  throw usage(`There is no ${what} "${given}".`, suggest(given, names));
}
