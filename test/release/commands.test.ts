import { expect, test } from "vitest";
import { layerkit, repoRoot } from "../support/cli.ts";
import { atLeast, words } from "./release.ts";

// A flag that ends in = takes a value.
const AWS = "--arch= --region= --profile=";
const SANDBOX =
  "--function= --handler= --runtime= --arch= --env= --profile= --timeout= --memory= --no-isolate --offline";
const COMMANDS = [
  ["new", "[kind] [name]", "--template="],
  ["add", "[ready-made] [name]", ""],
  ["list", "", ""],
  ["build", "[layer...]", "--arch= --offline"],
  ["check", "[layer...]", "--arch= --runtime= --together --strict --offline"],
  ["invoke", "[layer...]", `${SANDBOX} --event= --count= --idle=`],
  ["dev", "[layer...]", `${SANDBOX} --port=`],
  [
    "publish",
    "[layer...]",
    `${AWS} --bucket= --account= --organization= --public --no-build --dry-run --offline
     --name= --runtime= --description= --license=`,
  ],
  ["versions", "[layer...]", `${AWS} --name= --limit= --all`],
  ["prune", "[layer...]", `${AWS} --name= --keep= --yes --dry-run`],
  ["attach", "<layer>", "--function= --region= --profile= --layer-version= --detach --dry-run"],
  ["cache", "[action] [kind...]", ""],
  ["completion", "<shell>", ""],
];

/** How many arguments a usage line such as `<layer> [name...]` allows. */
function argumentRange(usage) {
  const all = words(usage);
  return { least: all.filter((word) => word[0] === "<").length, most: usage.includes("...") ? Infinity : all.length };
}

test.concurrent.each(COMMANDS)("%s keeps its arguments and flags", async (command, usage, flags) => {
  const { stdout: help, exitCode } = await layerkit(repoRoot, [command, "--help"]);
  expect(exitCode).toBe(0);

  const [, usageNow] = new RegExp(`^Usage: layerkit ${command}\\S* \\[options\\](.*)`).exec(help);
  expect(argumentRange(usageNow).least).toBeLessThanOrEqual(argumentRange(usage).least);
  expect(argumentRange(usageNow).most).toBeGreaterThanOrEqual(argumentRange(usage).most);

  const flagsNow = [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)( [<[])?/gm)].map(([, flag, value]) =>
    value ? `${flag}=` : flag,
  );
  expect(flagsNow).toEqual(atLeast(words(`${flags} --json --verbose --help --version`)));
});

test.concurrent.each([
  [["-V"], /^\d+\.\d+\.\d+\S*$/],
  [["-h"], /^Usage: layerkit/],
  [[], /^Usage: layerkit/],
  [["help", "build"], /^Usage: layerkit build/],
])("layerkit %j answers on stdout", async (args, answer) => {
  expect(await layerkit(repoRoot, args)).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(answer) });
});

// People have these calls in their shell's start-up file, where the release's script put them.
test.concurrent.each([
  ["bash", ":new :", "extension runtime dependency wrapper workflow"],
  ["zsh", ":new :extension :--template :", "bun go internal node-sea rust script telemetry"],
  ["fish", ":new :runtime :--template :", "bun node-sea r shell"],
  ["bash", ":new :dependency :--template :", "binary npm python"],
  ["bash", ":new :wrapper :--template :", "shell"],
  ["bash", ":add :", "after-response bun-runtime deno-runtime http-monitor log-shipper node-runtime python-streaming"],
])("completion %s --for %s still offers %s", async (shell, typed, offered) => {
  const { stdout } = await layerkit(repoRoot, ["completion", shell, "--for", ...words(typed)]);
  expect(words(stdout)).toEqual(atLeast(words(offered)));
});
