import { Option } from "commander";
import type { CommandSpec } from "./spec.ts";

export const GLOBAL_OPTIONS = [
  new Option("--json", "print the result as one JSON document"),
  new Option("--verbose", "show stack traces"),
];

const option = (flags: string, help: string): Option => new Option(flags, help);

/** An option that takes several values, repeated or comma-separated. */
const list = (flags: string, help: string): Option =>
  option(flags, help).argParser((value, earlier: string[] = []) => [
    ...earlier,
    // A comma in braces belongs to a glob.
    ...value.split(/,(?![^{]*\})/).map((item) => item.trim()),
  ]);

/** Text that is no plain number is passed on as it is, for `api/` to refuse with the range. */
const number = (flags: string, help: string): Option =>
  option(flags, help).argParser((text) => (/^\d*\.?\d+$/.test(text) ? Number(text) : text));

const layers = { "[layer...]": "which layers (default: all)" };
const arch = list("--arch <arch>", "x86_64, arm64 or all (default: all)");
const offline = option("--offline", "contact nothing; use cached toolchains");

const regions = list(
  "--region <region>",
  "which regions (default: from layer.json or the profile)",
);
const profile = option("--profile <name>", "the AWS profile to use");
const skipRegions = list("--skip-region <region>", "leave these regions out");
const dryRun = option("--dry-run", "show the plan and change nothing");
const publishedNames = list("--name <name>", "layers by their names in Lambda, with no project");

const layersOrZips = {
  "[layer...]": "layers or zips, in the order that they merge (default: all)",
};
const sandboxOptions = [
  option("--function <folder>", "the function to run (default: the layer's example/)"),
  option("--handler <name>", "its handler (default: index.handler)"),
  option("--runtime <id>", "its runtime (default: from the layers and the function)"),
  option("--arch <arch>", "x86_64 or arm64 (default: this machine's)"),
  option("--env <NAME=value>", "set a variable; NAME alone passes yours on").argParser(
    (value, earlier: string[] = []) => [...earlier, value],
  ),
  option("--profile <name>", "give the function this AWS profile's credentials"),
  number("--timeout <seconds>", "the function's timeout (default: 3)"),
  number("--init-timeout <seconds>", "how long init may take (default: 10)"),
  number("--memory <MB>", "its memory (default: 1024)"),
  number("--tmp-size <MB>", "the size of /tmp (default: 512)"),
  option("--host-system", "show this machine's commands and libraries too"),
  option("--no-isolate", "use temporary folders in place of a real /opt"),
  option("--managed-instances", "run as on Managed Instances, where invocations overlap"),
  number("--concurrency <n>", "how many may overlap there (default: 4)"),
  offline,
];

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: "new",
    summary: "write a new layer to layers/<name>/",
    arguments: {
      "[kind]": "extension, runtime, dependency, wrapper or workflow",
      "[name]": "the layer's name (default: my-<kind>)",
    },
    options: [option("--template <name>", "which of the kind's templates to start from")],
    examples: ["new extension hello", "new extension tiny --template script"],
    load: () => import("./new.ts"),
  },
  {
    name: "add",
    summary: "copy a ready-made layer to layers/<name>/, or list them",
    arguments: { "[ready-made]": "which one", "[name]": "its name here (default: its own)" },
    examples: ["add", "add bun-runtime"],
    load: () => import("./add.ts"),
  },
  {
    name: "list",
    summary: "show the layers, and whether their builds are current",
    examples: ["list", "list --json"],
    load: () => import("./list.ts"),
  },
  {
    name: "build",
    summary: "build layers into dist/",
    arguments: layers,
    options: [arch, offline],
    examples: ["build", "build hello --arch arm64"],
    load: () => import("./build.ts"),
  },
  {
    name: "check",
    summary: "find what would fail on Lambda",
    arguments: { "[layer...]": "layers, zips or folders (default: all layers)" },
    options: [
      list("--arch <arch>", "x86_64, arm64 or all (default: as declared, or inferred)"),
      list("--runtime <id>", "judge it for these runtimes (default: as declared, or inferred)"),
      option("--together", "also check them as the layers of one function"),
      option("--strict", "fail on warnings too"),
      list("--ignore <rule[:path]>", "silence a rule, everywhere or for a glob or folder"),
      offline,
    ],
    examples: ["check", "check vendor.zip --arch arm64 --runtime python3.13"],
    load: () => import("./check.ts"),
  },
  {
    name: "test",
    summary: "prove that layers load, on every runtime that they declare",
    arguments: { "[layer...]": "layers or zips (default: all layers)" },
    options: [
      list("--runtime <id>", "which runtimes (default: those that each layer declares)"),
      arch,
      option("--no-build", "test what is in dist/"),
      offline,
    ],
    examples: ["test", "test deps --runtime python3.13 --arch x86_64", "test vendor/tools.zip"],
    load: () => import("./test.ts"),
  },
  {
    name: "invoke",
    summary: "run layers in a local Lambda, from init to shutdown",
    arguments: layersOrZips,
    options: [
      option("--event <file>", "a JSON file, or - for stdin (default: the function's event.json)"),
      number("--count <n>", "how many invocations (default: 1)"),
      number("--idle <ms>", "how long to stay frozen between them"),
      ...sandboxOptions,
    ],
    examples: ["invoke", "invoke hello --count 3 --idle 500", "invoke vendor.zip --function ./app"],
    load: () => import("./invoke.ts"),
  },
  {
    name: "dev",
    summary: "serve a local Lambda over HTTP, and reload it on edits",
    arguments: layersOrZips,
    options: [
      number("--port <port>", "where to listen, on loopback (default: 9000)"),
      ...sandboxOptions,
    ],
    examples: ["dev", "dev hello --function ./app --port 3000"],
    load: () => import("./dev.ts"),
  },
  {
    name: "publish",
    summary: "build if needed, and publish what changed",
    arguments: { "[layer...]": "layers or zips (default: all layers)" },
    options: [
      arch,
      regions,
      skipRegions,
      profile,
      option("--bucket <name>", "S3 bucket for large zips and slow links; may contain {region}"),
      option("--bucket-owner <id>", "the AWS account that must own the bucket"),
      list("--account <id>", "also share with these AWS accounts"),
      option("--organization <id>", "also share with this AWS organization"),
      option("--public", "share with every AWS account"),
      list("--unshare <who>", "stop sharing with accounts, organizations or public"),
      option("--all-versions", "with --unshare: older versions too"),
      number(
        "--wait <seconds>",
        "how long to wait for a version after a lost reply (default: 150)",
      ),
      option("--no-test", "do not first prove that the layers load"),
      option("--no-build", "publish what is in dist/, and run nothing"),
      option("--dry-run", "build, and show what would be published"),
      offline,
      ...[
        option("--name <name>", "its name in Lambda"),
        list("--runtime <id>", "its runtimes, or any"),
        option("--description <text>", "its description"),
        option("--license <text>", "its licence"),
        list("--ignore <rule[:path]>", "silence one of the checks' rules"),
      ].map((each) => each.helpGroup("For a zip that layerkit did not build (with --arch):")),
    ],
    examples: [
      "publish --arch arm64 --region eu-west-1",
      "publish --dry-run",
      "publish --unshare 210987654321 --all-versions",
      "publish tools.zip --name tools --arch arm64 --runtime python3.13",
    ],
    load: () => import("./publish.ts"),
  },
  {
    name: "versions",
    summary: "show what is published, and where regions differ",
    arguments: layers,
    options: [
      arch,
      regions,
      skipRegions,
      profile,
      publishedNames,
      number("--limit <n>", "how many versions in each region (default: 5)"),
      option("--all", "every version"),
    ],
    examples: ["versions", "versions hello --region eu-west-1,us-east-1 --all"],
    load: () => import("./versions.ts"),
  },
  {
    name: "prune",
    summary: "delete old versions that are neither used nor shared",
    arguments: layers,
    options: [
      number("--keep <n>", "how many of the newest to keep").makeOptionMandatory(),
      arch,
      regions,
      skipRegions,
      profile,
      publishedNames,
      option("--include-shared", "also delete versions that other accounts may use"),
      option("--yes", "do not ask"),
      dryRun,
    ],
    examples: ["prune --keep 5 --dry-run", "prune hello --keep 3 --yes"],
    load: () => import("./prune.ts"),
  },
  {
    name: "attach",
    summary: "put a published layer on a function",
    arguments: { "<layer>": "which layer" },
    options: [
      option("--function <name>", "the function's name or ARN").makeOptionMandatory(),
      option("--region <region>", "where the function is"),
      profile,
      number("--layer-version <n>", "which version (default: the newest)"),
      option("--trust-env", "use today's env for a version that has no record of its own"),
      list("--replace <name>", "names in Lambda that this layer had before"),
      option("--detach", "take the layer and its variables off"),
      option("--force", "go on although the function seems to start from the old layer"),
      dryRun,
    ],
    examples: ["attach hello --function api", "attach hello --function api --detach"],
    load: () => import("./attach.ts"),
  },
  {
    name: "cache",
    summary: "show or clear the toolchains and build cache",
    arguments: { "[action]": "show (default) or clear", "[kind...]": "only these kinds" },
    examples: ["cache", "cache clear blocks"],
    load: () => import("./cache.ts"),
  },
  {
    name: "completion",
    summary: "print a script that completes commands and layer names",
    arguments: { "<shell>": "bash, zsh or fish" },
    options: [
      option("--for <words...>", "what the script calls, with each word after a colon").hideHelp(),
    ],
    examples: [
      "completion bash >> ~/.bashrc",
      "completion zsh >> ~/.zshrc",
      "completion fish > ~/.config/fish/completions/layerkit.fish",
    ],
    load: async () =>
      (await import("./completion.ts")).completing({
        commands: COMMANDS,
        globalOptions: GLOBAL_OPTIONS,
      }),
  },
];
