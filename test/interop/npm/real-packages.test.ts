// `layerkit test` on packages of npm. What each should do is what it does on Lambda.
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { layerkitJson } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { expectVerdicts, failed, NO_ENTRY, PASSED } from "../tools/verdicts.ts";

const LAYER = { kind: "dependency", runtimes: ["nodejs22.x"], architectures: ["x86_64"], build: { with: "npm" } };

const split = (spec) => spec.split(/(?<=.)@/);
const bySubject = (table) => Object.fromEntries(Object.entries(table).map(([spec, each]) => [split(spec)[0], each]));

async function project(table, config) {
  const root = tempFolder({
    "layers/a/layer.json": { ...LAYER, ...config },
    "layers/a/package.json": { dependencies: Object.fromEntries(Object.keys(table).map(split)) },
  });
  // With this flag, a peer is installed only if the table lists it.
  const flags = ["--package-lock-only", "--legacy-peer-deps", "--prefer-offline", "--no-audit"];
  await execa("npm", ["install", ...flags], { cwd: join(root, "layers/a") });
  return root;
}

const SOUND = {
  // Only ES modules. yoga-layout has top-level await.
  "chalk@5.4.1": PASSED,
  "@middy/core@6.1.6": PASSED,
  "yoga-layout@3.2.1": PASSED,
  // Both kinds of module, only CommonJS, and only JSON
  "uuid@9.0.1": PASSED,
  "underscore@1.13.7": PASSED,
  "tslib@2.8.1": PASSED,
  "pg@8.13.1": PASSED,
  "spdx-license-ids@3.0.21": PASSED,
  // With its peer
  "react-dom@19.0.0": PASSED,
  "react@19.0.0": PASSED,
  // Addons: in the package, and in a package for each platform
  "bcrypt@6.0.0": PASSED,
  "@node-rs/argon2@2.0.2": PASSED,
  // Only types, styles or settings
  "@types/aws-lambda@8.10.147": NO_ENTRY,
  "type-fest@4.33.0": NO_ENTRY,
  "csstype@3.1.3": NO_ENTRY,
  "normalize.css@8.0.1": NO_ENTRY,
  "@tsconfig/node20@20.1.4": NO_ENTRY,
  // Only subpaths
  "@babel/runtime@7.26.7": NO_ENTRY,
  "math-intrinsics@1.1.0": NO_ENTRY,
  // Its root only throws an error that says to import a subpath.
  "@noble/hashes@1.7.1": NO_ENTRY,
  // Its `exports` names a root that was never published.
  "@modelcontextprotocol/sdk@1.20.0": NO_ENTRY,
  // Commands that are libraries too. json's root is the command's own file.
  "husky@9.1.7": PASSED,
  "json@11.0.0": PASSED,
  // Only a command
  "only-allow@1.2.1": NO_ENTRY,
};

test("sound packages pass, or have nothing to import", async () => {
  const subpaths = ["@noble/hashes/sha256", "@modelcontextprotocol/sdk/types.js"];
  const { results } = await layerkitJson(await project(SOUND, { test: { imports: subpaths } }), ["test"]);
  expectVerdicts(results, { ...bySubject(SOUND), ...Object.fromEntries(subpaths.map((name) => [name, PASSED])) });
});

const UNSOUND = {
  "@prisma/client@6.19.0": failed(true, /\.prisma\/client/, "prisma generate"),
  // CommonJS that requires jose, which is an ES module
  "jwks-rsa@4.0.1": failed(false, /require\(\) of ES Module/, "NODE_OPTIONS=--experimental-require-module"),
  // Without their peers
  "react-dom@19.0.0": failed(false, /'react'/, "Add react "),
  "chartjs-plugin-datalabels@2.2.0": failed(false, /'chart\.js/, "Add chart.js "),
};

test("unsound packages fail, each with its cause, and the fixes work", async () => {
  const cwd = await project(UNSOUND);
  expectVerdicts((await layerkitJson(cwd, ["test"], { exitCode: 1 })).results, bySubject(UNSOUND));

  const cli = tempFolder({ "package.json": {} });
  await execa("npm", ["install", "--ignore-scripts", "--prefer-offline", "--no-audit", "prisma@6.19.0"], { cwd: cli });
  // This client needs no engine. The variables keep Prisma from fetching one, and it has no network.
  const generate = `CHECKPOINT_DISABLE=1 PRISMA_SCHEMA_ENGINE_BINARY=/bin/true PRISMA_QUERY_ENGINE_LIBRARY=/bin/true unshare -Urn ${cli}/node_modules/.bin/prisma generate`;
  const fixed = { "@prisma/client@6.19.0": PASSED, "jwks-rsa@4.0.1": PASSED };
  const root = await project(fixed, {
    build: { with: "npm", after: `cp "$LAYERKIT_FROM/schema.prisma" . && ${generate} && rm schema.prisma` },
    env: { NODE_OPTIONS: "--experimental-require-module" },
  });
  writeFiles(root, {
    "layers/a/schema.prisma": `generator client {
        provider   = "prisma-client-js"
        engineType = "client"
      }
      datasource db {
        provider = "postgresql"
        url      = env("DATABASE_URL")
      }
      model Note {
        id Int @id
      }`,
  });
  expectVerdicts((await layerkitJson(root, ["test"])).results, bySubject(fixed));
});

test("an addon loads on every runtime, and for arm64 under qemu", async () => {
  const runtimes = ["nodejs20.x", "nodejs22.x", "nodejs24.x"];
  const architectures = ["x86_64", "arm64"];
  const { results } = await layerkitJson(await project({ "bcrypt@6.0.0": PASSED }, { runtimes, architectures }), [
    "test",
  ]);
  expect(results).toMatchObject(
    architectures.flatMap((arch) => runtimes.map((runtime) => ({ subject: "bcrypt", arch, runtime, ...PASSED }))),
  );
});
