// This folder holds every commit to release 0.1.0 (commit 65daea5). It uses only the binary and the
// package's exports. Anything may be added to layerkit; a removal or a change of type fails here.
// When a test fails, fix layerkit: do not edit the test's lists or the fixtures.
//
// The released binary made the fixtures, which are kept byte for byte:
//   project/      what `layerkit new` wrote, less the READMEs and schemas. layerkit.json and the
//                 layer "made" were added, since no template builds with a command.
//   records/      what `layerkit publish` left in dist/, less the zips
//   lambda.json   the versions and grants that it left in the mock of Lambda

import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { repoRoot } from "../support/cli.ts";
import { fakeControlPlane } from "../support/control-plane.ts";
import { tempFolder, writeFiles } from "../support/project.ts";

export const fixtures = join(repoRoot, "test/release/fixtures");
export const REGION = "eu-west-1";

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));
export const words = (text) => text.split(/\s+/).filter(Boolean);

/** A copy of the release's project, with `files` written over it. */
export function releasedProject(files = {}) {
  const cwd = tempFolder();
  cpSync(join(fixtures, "project"), cwd, { recursive: true });
  writeFiles(cwd, files);
  return cwd;
}

export function restoreRecords(cwd) {
  cpSync(join(fixtures, "records"), join(cwd, "dist"), { recursive: true });
}

/** A mock of Lambda that holds what the release published. */
export async function releasedLambda() {
  const plane = await fakeControlPlane();
  for (const [name, { Content, statements, ...metadata }] of Object.entries(readJson(fixtures, "lambda.json"))) {
    const [version] = plane.seed(REGION, name, 1, metadata);
    Object.assign(version.Content, Content);
    version.statements.push(...statements);
  }
  return plane;
}

export const lambdaFunction = (FunctionName, fields = {}) => ({
  FunctionName,
  FunctionArn: `arn:aws:lambda:${REGION}:123456789012:function:${FunctionName}`,
  Version: "$LATEST",
  Runtime: "nodejs24.x",
  Architectures: ["x86_64"],
  PackageType: "Zip",
  CodeSize: 100,
  State: "Active",
  LastUpdateStatus: "Successful",
  RevisionId: "first",
  ...fields,
});

/**
 * Matches a value that has at least `shape`. `String` stands for any string, and so on. An object
 * may have more fields, and a list more items.
 */
export function atLeast(shape) {
  if (typeof shape === "function") return expect.any(shape);
  if (Array.isArray(shape)) return shape.length > 0 ? expect.arrayContaining(shape.map(atLeast)) : expect.any(Array);
  if (shape?.constructor !== Object) return shape;
  return expect.objectContaining(Object.fromEntries(Object.entries(shape).map(([key, part]) => [key, atLeast(part)])));
}
