import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { layerkitJson, onLinux, repoRoot } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";
import { atLeast, readJson, releasedProject, words } from "./release.ts";

const RULES = words(`
  not-executable unreadable shebang-crlf shebang-bom missing-interpreter stray-file not-a-program too-many-extensions
  no-bootstrap no-extension no-wrapper wrong-architecture foreign-binary musl malformed-binary python-module
  glibc-version missing-library missing-loader wrapping-folder misplaced-packages unsearched-version nested-zip
  litter backslash unsafe-path duplicate bad-checksum dangling-link escaping-link empty unzipped-size zipped-size
  budget unknown-runtime deprecated-runtime too-many-runtimes invalid-metadata too-many-layers combined-size
  overwritten conflicting-layers env-file npm-token aws-key private-key
`);
const RUNTIMES = words(`
  provided.al2023 nodejs26.x nodejs24.x nodejs22.x nodejs20.x python3.15 python3.14 python3.13 python3.12 java25
  java21 java17.al2023 java11.al2023 java8.al2023 ruby4.0 ruby3.4 ruby3.3 dotnet10 dotnet8 provided.al2 nodejs18.x
  nodejs16.x python3.11 python3.10 python3.9 python3.8 java17 java11 java8.al2 ruby3.2 dotnet6
`);

const publish = {
  name: "team-{name}-{arch}",
  regions: ["eu-west-1", "us-gov-west-1"],
  bucket: "layers-{region}",
  share: { accounts: ["210987654321"], organization: "o-0123456789", public: false },
};
const project = { $schema: "a.json", publish, toolchains: { bun: "1.5.0", node: "24.7.0", deno: "2.5.0" } };

const both = (value) => ({ x86_64: value, arm64: value });
const [url, sha256] = ["http://127.0.0.1:1/{arch}.tgz", "0".repeat(64)];
const bundling = { entry: "main.ts", external: ["a"], optionalAddons: ["b"] };
const extension = (build) => ({ kind: "extension", runtimes: ["nodejs24.x"], build });
const dependency = (build, runtime = "nodejs24.x") => ({ kind: "dependency", runtimes: [runtime], build });

// Between them, these use every key of layer.json in each of its forms.
const layers = {
  files: {
    $schema: "a.json",
    kind: "wrapper",
    description: "Every key",
    license: "MIT",
    runtimes: "any",
    architectures: ["x86_64", "arm64"],
    files: {
      "bin/a": "vendor/{arch}/a",
      "bin/b": { url, sha256, extract: "." },
      "bin/c": { url: both(url), sha256: both(sha256), extract: both("c") },
    },
    exclude: ["**/*.md"],
    env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/a" },
    check: {
      ignore: [...RULES.map((rule) => ({ rule })), { rule: "litter", path: "share/**" }],
      budget: { zipped: "10 MB", unzipped: 1_000_000 },
    },
    publish,
  },
  any: { kind: "dependency", runtimes: ["any"], architectures: ["any"], files: { a: "a" } },
  bun: extension({ with: "bun", ...bundling, version: "1.5.0", trim: false, bytecode: false }),
  aot: extension({ with: "bun", aot: true }),
  sea: extension({ with: "node-sea", ...bundling, version: "24.7.0" }),
  deno: { kind: "runtime", build: { with: "deno", ...bundling, version: "2.5.0" } },
  script: extension({ with: "script", ...bundling, internal: "inside.ts" }),
  go: extension({ with: "go", package: "./cmd", tags: ["a"] }),
  musl: extension({ with: "cargo", bin: "a", libc: "musl" }),
  glibc: extension({ with: "cargo", libc: "glibc" }),
  npm: dependency({ with: "npm", from: ".", packages: ["a"], allowScripts: ["a"], optionalAddons: ["b"] }),
  after: dependency({ with: "npm", after: "make", inputs: ["Makefile"], slim: false, keep: ["a"] }),
  python: dependency({ with: "python", from: "." }, "python3.13"),
  shell: dependency({ with: "command", run: "make all", inputs: ["Makefile"] }),
  program: dependency({ with: "command", run: ["make", "all"] }),
  ...Object.fromEntries(RUNTIMES.map((id, n) => [`r${n}`, { kind: "dependency", runtimes: [id], files: { a: "a" } }])),
};

test("every setting, rule id and runtime id still opens", async () => {
  const cwd = tempFolder({
    "layerkit.json": `// Comments are allowed.\n${JSON.stringify(project)}`,
    ...Object.fromEntries(Object.entries(layers).map(([name, layer]) => [`layers/${name}/layer.json`, layer])),
  });
  const listed = Object.entries(layers).map(([name, { build }]) => ({ name, builder: build?.with ?? "files" }));
  expect(await layerkitJson(cwd, ["list"])).toEqual(atLeast({ layers: listed }));
});

test("the schemas for editors accept them too", () => {
  const ajv = new Ajv({ strict: false });
  const problems = (schema, value) => (ajv.validate(schema, value) ? [] : ajv.errors);
  const layerSchema = readJson(repoRoot, "schema/layer.schema.json");
  expect(problems(readJson(repoRoot, "schema/layerkit.schema.json"), project)).toEqual([]);
  expect(Object.values(layers).flatMap((layer) => problems(layerSchema, layer))).toEqual([]);
});

// LAYERKIT_CACHE_DIR and LAYERKIT_CACHE_MAX_MB are in json.test.ts. The layer "made" reads LAYERKIT_OUT,
// LAYERKIT_NAME and LAYERKIT_ARCH.

test("build.after gets LAYERKIT_FROM", async () => {
  const after = ["node", "-e", "fs.writeFileSync(process.env.SEEN, process.env.LAYERKIT_FROM)"];
  const cwd = releasedProject({ "layers/packages/layer.json": dependency({ with: "npm", after }) });
  await layerkitJson(cwd, words("build packages --arch arm64"), { env: { SEEN: join(cwd, "seen") } });
  expect(readFileSync(join(cwd, "seen"), "utf8")).toBe(join(cwd, "layers/packages"));
});

test.runIf(onLinux)("without isolation, a function finds /opt by LAYERKIT_OPT", async () => {
  const args = words("invoke made --no-isolate --runtime nodejs24.x --timeout 60");
  const { invocations } = await layerkitJson(releasedProject(), args);
  expect(invocations[0].payload).toContain("made for");
});
