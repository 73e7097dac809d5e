import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import { checkLayerName } from "../project/names.ts";
import type { Kind } from "../project/schema.ts";
import { copyLayer } from "../scaffold/copy-layer.ts";
import { TEMPLATES } from "../scaffold/templates.ts";
import { suggest } from "../suggest.ts";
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
};

export async function run([givenKind, givenName]: string[], flags: Flags): Promise<Outcome> {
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

  const kind = (await pick("kind of layer", givenKind, KIND_HINTS)) as Kind;
  const fallback = `my-${kind}`;
  const name =
    givenName ?? (interactive ? await ask("Its name?", fallback, checkLayerName) : fallback);
  const template = await pick(`${kind} template`, flags.template, TEMPLATES[kind] ?? {});

  const created = await copyLayer(join(packageRoot, "templates", kind, template), name);
  return createdOutcome(created, { kind, template });
}
