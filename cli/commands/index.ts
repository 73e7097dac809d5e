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
  load(): Promise<{ run(args: string[], flags: never, reporter: Reporter): Promise<Outcome> }>;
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

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: "new",
    summary: "write a new layer to layers/<name>/",
    arguments: {
      "[kind]": "extension or dependency",
      "[name]": "the layer's name (default: my-<kind>)",
    },
    options: [option("--template <name>", "which of the kind's templates to start from")],
    examples: ["new extension hello", "new extension tiny --template script"],
    load: () => import("./new.ts"),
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
