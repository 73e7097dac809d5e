import { Option } from "commander";
import type { Reporter } from "../reporter.ts";
import type { Outcome } from "../ui/output.ts";

/** A command's interface. Its code is loaded only when it runs, which keeps start-up short. */
export interface CommandSpec {
  name: string;
  summary: string;
  arguments?: Record<string, string>;
  options?: Option[];
  examples: string[];
  load(): Promise<{
    run(args: string[], flags: never, reporter: Reporter): Promise<Outcome | undefined>;
  }>;
}

const option = (flags: string, help: string): Option => new Option(flags, help);

/** An option that takes several values, repeated or comma-separated. */
const list = (flags: string, help: string): Option =>
  option(flags, help).argParser((value, earlier: string[] = []) => [
    ...earlier,
    ...value.split(",").map((item) => item.trim()),
  ]);

const layers = { "[layer...]": "which layers (default: all)" };
const arch = list("--arch <arch>", "x86_64, arm64 or all (default: all)");
const offline = option("--offline", "contact nothing; use cached toolchains");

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
  option("--timeout <seconds>", "the function's timeout (default: 3)"),
  option("--memory <MB>", "the memory size that it is told (default: 1024)"),
  option("--no-isolate", "use temporary folders in place of a real /opt"),
  offline,
];

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: "new",
    summary: "write a new layer to layers/<name>/",
    arguments: {
      "[kind]": "extension, runtime or dependency",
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
      offline,
    ],
    examples: ["check", "check vendor.zip --arch arm64 --runtime python3.13"],
    load: () => import("./check.ts"),
  },
  {
    name: "invoke",
    summary: "run layers in a local Lambda, from init to shutdown",
    arguments: layersOrZips,
    options: [
      option("--event <file>", "a JSON file, or - for stdin (default: the function's event.json)"),
      option("--count <n>", "how many invocations (default: 1)"),
      option("--idle <ms>", "how long to stay frozen between them"),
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
      option("--port <port>", "where to listen, on loopback (default: 9000)"),
      ...sandboxOptions,
    ],
    examples: ["dev", "dev hello --function ./app --port 3000"],
    load: () => import("./dev.ts"),
  },
  {
    name: "publish",
    summary: "build if needed, and publish what changed",
    arguments: layers,
    options: [
      arch,
      list("--region <region>", "where to publish (default: from layer.json or the profile)"),
      option("--profile <name>", "the AWS profile to use"),
      option("--bucket <name>", "S3 bucket for zips of 50 MB and more; may contain {region}"),
      option("--dry-run", "show the plan and change nothing"),
      offline,
    ],
    examples: ["publish --arch arm64 --region eu-west-1", "publish --dry-run"],
    load: () => import("./publish.ts"),
  },
];
