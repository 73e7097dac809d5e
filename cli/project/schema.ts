import * as z from "zod";
import { SIZE_PATTERN } from "../format.ts";
import { ARCHITECTURE_NAMES, ARCHITECTURES } from "../lambda/architectures.ts";
import { LIMITS } from "../lambda/limits.ts";
import { findRuntime, RUNTIME_IDS } from "../lambda/runtimes.ts";
import { suggest } from "../suggest.ts";
import { KINDS } from "./kinds.ts";
import { RULE_IDS } from "./rule-ids.ts";

// The `error` of each rule is the fix that the user reads.

export const BUCKET_PATTERN = /^([a-z0-9.-]|\{region\})+$/;
export const REGION_PATTERN = /^[a-z]{2,4}(-[a-z]+)+-\d+$/;

const text = z
  .string()
  .min(1, "Fill it in, or remove the key.")
  .refine((value) => !value.includes("\0"), "Remove the NUL character.");

const toolVersion = z
  .string({ error: 'Give an exact version in quotes, such as "1.5.0".' })
  .regex(/^\d+\.\d+\.\d+(-[\w.]+)?$/, 'Give an exact version, such as "1.5.0".');

const runtimeId = z
  .string()
  .refine((id) => id === "any" || findRuntime(id), {
    error: ({ input }) => suggest(String(input), RUNTIME_IDS),
  })
  .meta({ examples: [...RUNTIME_IDS] });

const target = z.enum([...ARCHITECTURES, "any"], {
  error: ({ input }) =>
    suggest(ARCHITECTURE_NAMES.get(String(input)) ?? String(input), [...ARCHITECTURES, "any"]),
});

/** A list of `item`s, or the word "any". */
function anyOr<Item extends z.ZodType>(item: Item, maximum: number, tooMany: string) {
  const list = z
    .array(item)
    .min(1, 'List at least one, or write "any".')
    .max(maximum, tooMany)
    .refine(
      (items) => items.length === 1 || !(items as unknown[]).includes("any"),
      '"any" cannot be combined with others. Keep one or the other.',
    );
  return z.union([list, z.literal("any")], { error: 'Write a list in [ ], or "any".' });
}

const bundling = {
  entry: text.default("src/main.ts").describe("The program's first file."),
  external: z
    .array(text)
    .default([])
    .describe("Packages to leave out of the bundle and load at run time from a layer."),
  unbundled: z
    .array(
      text.regex(
        /^!?(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/,
        'Give a package\'s name, such as "sql.js".',
      ),
    )
    .default([])
    .describe(
      'Packages to ship whole in this layer, with their dependencies. "!name" keeps one in the bundle.',
    ),
  optionalAddons: z
    .array(text)
    .default([])
    .describe("Packages that work without their native addon, and may be shipped without it."),
};

const command = z.union([text, z.array(text).min(1)], {
  error: "Give a command, or a list of arguments.",
});
const inputs = z
  .array(text)
  .optional()
  .describe(
    "All the files and folders that the command reads. Without this, it runs on every build.",
  );
const from = (manifest: string) =>
  text.default(".").describe(`The folder with the ${manifest}, from the layer's folder.`);

const build = z.discriminatedUnion("with", [
  z.strictObject({
    with: z.literal("bun").describe("One executable, compiled by Bun."),
    ...bundling,
    version: toolVersion.optional().describe("The Bun version, if not layerkit's pinned one."),
    trim: z.boolean().default(true).describe("Leave out the parts of Bun that are not used."),
    bytecode: z
      .boolean()
      .default(true)
      .describe("Parse the program at build time, to start sooner."),
    aot: z
      .boolean()
      .default(false)
      .describe(
        "Experimental: compile to machine code. Builds only on the target's own architecture.",
      ),
  }),
  z.strictObject({
    with: z.literal("node-sea").describe("One executable that contains Node."),
    ...bundling,
    version: toolVersion.optional().describe("The Node version, if not layerkit's pinned one."),
  }),
  z.strictObject({
    with: z.literal("deno").describe("Bundled JavaScript, and Deno to run it."),
    ...bundling,
    version: toolVersion.optional().describe("The Deno version, if not layerkit's pinned one."),
  }),
  z.strictObject({
    with: z.literal("script").describe("Bundled JavaScript, run by the function's own Node."),
    ...bundling,
    entry: text
      .optional()
      .describe("The program's first file. The default is src/main.ts, unless internal is set."),
    internal: text
      .optional()
      .describe("A file to run inside the function's own process, before its runtime starts."),
  }),
  z.strictObject({
    with: z.literal("npm").describe("nodejs/node_modules, from a package.json and its lockfile."),
    from: from("package.json"),
    packages: z
      .array(text)
      .min(1, "Name at least one, or remove the key.")
      .optional()
      .describe("Only these of its dependencies."),
    allowScripts: z.array(text).default([]).describe("Packages whose install scripts may run."),
    optionalAddons: bundling.optionalAddons,
    after: command.optional().describe("A command to run in the staged nodejs folder."),
    inputs,
    slim: z.boolean().default(true).describe("Leave out files that nothing runs or reads."),
    keep: z.array(text).default([]).describe("Packages, or globs, that slimming must leave alone."),
  }),
  z.strictObject({
    with: z.literal("python").describe("python/, from wheels."),
    from: from("requirements.txt or pyproject.toml"),
  }),
  z.strictObject({
    with: z.literal("go").describe("One static executable, by go build."),
    package: text.default(".").describe("The main package."),
    tags: z.array(text).default([]).describe("Build tags."),
  }),
  z.strictObject({
    with: z.literal("cargo").describe("One executable, by cargo."),
    bin: text.optional().describe("Which program, if the package has several."),
    libc: z
      .enum(["glibc", "musl"])
      .default("glibc")
      .describe("Lambda's glibc, through cargo-zigbuild, or a static musl."),
  }),
  z.strictObject({
    with: z.literal("command").describe("Whatever a command leaves in $LAYERKIT_OUT."),
    run: command.describe(
      "A shell command, or a program and its arguments. Runs in the layer's folder.",
    ),
    inputs,
  }),
]);

/** One value, or one for each architecture. */
function perArchitecture<Value extends z.ZodString>(value: Value) {
  const each = z.strictObject({ x86_64: value.optional(), arm64: value.optional() });
  return z.union([value, each], {
    error: "Give one in quotes, or one for each of x86_64 and arm64.",
  });
}

const download = z.strictObject({
  url: perArchitecture(
    z
      .string()
      .refine((url) => /^https?:/.test(url) && URL.canParse(url), "Give an http or https address."),
  ).describe("May contain {arch}."),
  sha256: perArchitecture(
    z.string().regex(/^[\da-fA-F]{64}$/, "Give the 64 digits that sha256sum prints."),
  ).describe("The download's hash."),
  extract: perArchitecture(text)
    .optional()
    .describe('The file or folder to take from an archive; "." for all of it.'),
});

const SIZE_FIX = 'Give a size such as "10 MB" or "500 KB", or a number of bytes.';
const ACCOUNT_FIX = 'Write all 12 digits in quotes, as in "012345678901".';

export const accountSchema = z.string({ error: ACCOUNT_FIX }).regex(/^\d{12}$/, ACCOUNT_FIX);

export const shareSchema = z.strictObject({
  accounts: z.array(accountSchema).optional().describe("AWS accounts that may use the layer."),
  organization: z
    .string()
    .regex(/^o-[a-z0-9]{10,32}$/, 'Give an organization id, such as "o-0123456789".')
    .optional()
    .describe("An AWS organization whose accounts may use the layer."),
  public: z.boolean().optional().describe("Whether every AWS account may use the layer."),
});

const publish = z.strictObject({
  name: z
    .string()
    .regex(/^([\w-]|\{name\}|\{arch\})+$/, "Use letters, digits, - and _, {name} and {arch}.")
    .optional()
    .describe('The name in Lambda. The default is "{name}-{arch}".'),
  regions: z
    .array(z.string().regex(REGION_PATTERN, 'Give a region, such as "eu-west-1".'))
    .optional()
    .describe("Where to publish. The default is the AWS profile's region."),
  bucket: z
    .string()
    .regex(BUCKET_PATTERN, 'Give a bucket\'s name, such as "layers-{region}".')
    .optional()
    .describe("An S3 bucket for zips of 50 MB and more, and slow links. May contain {region}."),
  bucketOwner: accountSchema.optional().describe("The AWS account that must own the bucket."),
  share: shareSchema.optional().describe("Who else may use the layer."),
});

const size = z.union([z.int().positive(), z.string().regex(SIZE_PATTERN, SIZE_FIX)], {
  error: SIZE_FIX,
});

export const checkSchema = z.strictObject({
  ignore: z
    .array(
      z.strictObject({
        rule: z.enum(RULE_IDS),
        path: text.optional().describe("A glob or folder in the zip. The default is everywhere."),
      }),
    )
    .optional()
    .describe("Findings that do not apply to this layer."),
  budget: z
    .strictObject({ zipped: size.optional(), unzipped: size.optional() })
    .optional()
    .describe("Sizes that the layer must stay within."),
});

const testSchema = z.strictObject({
  env: z
    .record(z.string(), z.string())
    .optional()
    .describe("Variables that the layer needs to start."),
  network: z.boolean().optional().describe("Whether the layer may use the network."),
  imports: z.array(text).optional().describe("More modules to import."),
  skip: z.array(text).optional().describe("Packages, or paths of programs, to leave out."),
  layers: z.array(text).optional().describe("Other layers of the project that it needs beside it."),
});

export type TestConfig = z.output<typeof testSchema>;

export const layerSchema = z.strictObject({
  $schema: z.string().optional(),
  kind: z.enum(KINDS).describe("What the layer is."),
  description: z
    .string()
    .max(LIMITS.descriptionLength, `Lambda allows ${LIMITS.descriptionLength} characters.`)
    .optional()
    .describe("Shown in the Lambda console."),
  license: z
    .string()
    .max(LIMITS.licenseLength, `Lambda allows ${LIMITS.licenseLength} characters.`)
    .optional()
    .describe("An SPDX id, a URL or the licence's text."),
  runtimes: anyOr(
    runtimeId,
    LIMITS.compatibleRuntimes,
    `Lambda allows ${LIMITS.compatibleRuntimes} runtimes. Remove some, or write "any".`,
  )
    .optional()
    .describe('The runtimes that it works on, or "any".'),
  architectures: anyOr(target, 2, "List each architecture once.")
    .optional()
    .describe('A zip is built for each. "any" is one zip for both.'),
  build: build.optional().describe("How to make the layer's content."),
  files: z
    .record(
      z.string(),
      z.union([text, download], {
        error: "Give a path in quotes, or a url and its sha256 in { }.",
      }),
    )
    .optional()
    .describe("A path in the zip: a file or folder, from the layer's folder. May contain {arch}."),
  exclude: z.array(text).optional().describe("Globs of paths in the zip to leave out."),
  env: z
    .record(z.string().regex(/^[A-Za-z]\w+$/), z.string(), {
      error: ({ code }) =>
        code === "invalid_key"
          ? "Lambda's variable names are a letter and then letters, digits or _."
          : undefined,
    })
    .optional()
    .describe("Variables that a function must set to use the layer."),
  check: checkSchema.optional().describe("Settings for the checks."),
  test: testSchema.optional().describe("Settings for `layerkit test`."),
  publish: publish.optional().describe("Where and how to publish."),
});

export const projectSchema = z.strictObject({
  $schema: z.string().optional(),
  publish: publish.optional().describe("Defaults for every layer."),
  toolchains: z
    .strictObject({
      bun: toolVersion.optional(),
      node: toolVersion.optional(),
      deno: toolVersion.optional(),
    })
    .optional()
    .describe("Versions for every layer that does not name its own."),
});

export type LayerConfig = z.output<typeof layerSchema>;
export type ProjectConfig = z.output<typeof projectSchema>;
export type BuildConfig = z.output<typeof build>;
export type Share = z.output<typeof shareSchema>;
export type CheckConfig = z.output<typeof checkSchema>;
export type DownloadConfig = z.output<typeof download>;
