// Keeps the manual true: its commands parse, its configuration is valid, and its links lead somewhere.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Command } from "commander";
import { parse } from "jsonc-parser";
import { globSync } from "tinyglobby";
import { describe, expect, test } from "vitest";
import { COMMANDS, GLOBAL_OPTIONS } from "../cli/commands/index.ts";
import { layerNames } from "../cli/project/project.ts";
import { layerSchema, projectSchema } from "../cli/project/schema.ts";
import { TEMPLATES } from "../cli/scaffold/templates.ts";
import { layerkit, repoRoot } from "./support/cli.ts";

const PAGES = globSync(["README.md", "docs/*.md", "{layers,templates}/**/README.md"], {
  cwd: repoRoot,
  ignore: "**/node_modules",
});
const read = (page) => readFileSync(join(repoRoot, page), "utf8");
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const blocks = (text, language) => matches(text, new RegExp(`^\`\`\`(?:${language})\\n([\\s\\S]*?)^\`\`\``, "gm"));

function expectToParse(line) {
  const [name, ...words] = line.split(/ +[#|>]/)[0].match(/"[^"]*"|'[^']*'|\S+/g);
  const spec = COMMANDS.find((command) => command.name === name);
  expect(spec, line).toBeDefined();
  const command = new Command().exitOverride().configureOutput({ outputError() {} });
  for (const argument of Object.keys(spec.arguments ?? {})) command.argument(argument);
  for (const option of [...(spec.options ?? []), ...GLOBAL_OPTIONS]) command.addOption(option);
  expect(() => command.parse(words, { from: "user" }), line).not.toThrow();
  const [[first], { template }] = [command.args, command.opts()];
  if (template) expect(Object.keys(TEMPLATES[first]), line).toContain(template);
  if (name === "add" && first) expect(layerNames(repoRoot), line).toContain(first);
}

const commandsIn = (text) =>
  matches(blocks(text, "sh|console").join("").replaceAll("\\\n", ""), /^(?:\$ )?layerkit (.+)/gm);

test("the pages' commands parse", () => {
  const lines = PAGES.flatMap((page) => commandsIn(read(page)));
  expect(lines.length).toBeGreaterThan(40);
  for (const line of lines) expectToParse(line);
});

test("the pages' configuration examples are valid", () => {
  const examples = PAGES.flatMap((page) => blocks(read(page), "jsonc"));
  expect(examples.length).toBeGreaterThan(5);
  for (const example of examples) {
    // A fragment shows some of a layer's keys.
    const value = example.startsWith("{") ? parse(example) : { kind: "dependency", ...parse(`{${example}}`) };
    expect((value.kind ? layerSchema : projectSchema).safeParse(value).error, example).toBeUndefined();
  }
});

test("the pages' links lead to a file, and to a heading in it", () => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  for (const page of PAGES) {
    for (const link of matches(read(page), /\]\((?!https?:)([^)]+)\)/g)) {
      const [file, heading] = link.split("#");
      const target = file ? join(dirname(page), file) : page;
      expect(existsSync(join(repoRoot, target)), `${page}: ${link}`).toBe(true);
      if (heading) expect(matches(read(target), /^#+ (.+)/gm).map(slug), `${page}: ${link}`).toContain(heading);
    }
  }
});

test("the README names every template and ready-made layer", () => {
  for (const name of [...Object.values(TEMPLATES).flatMap(Object.keys), ...layerNames(repoRoot)])
    expect(read("README.md")).toContain(`\`${name}\``);
});

describe.each(COMMANDS.map(({ name }) => name))("%s --help", (name) => {
  test("fits 80 columns, and has examples that parse", async () => {
    const { stdout } = await layerkit(repoRoot, [name, "--help"]);
    expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
    const examples = matches(stdout, /^ {2}layerkit (.+)/gm);
    expect(examples).not.toEqual([]);
    for (const example of examples) expectToParse(example);
  });
});
