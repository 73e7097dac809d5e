// The library. Each function loads its code on first use, so `build` never loads the AWS SDK.

import type { AddedLayer, AddOptions, AddResult, ReadyMadeLayers } from "./api/add.ts";
import type { AttachOptions, AttachResult } from "./api/attach.ts";
import type { BuildOptions, BuildResult, BuiltZip } from "./api/build.ts";
import type { CacheCleared, CacheContents, CacheOptions, CacheResult } from "./api/cache.ts";
import type { CheckedLayer, CheckOptions, CheckResult } from "./api/check.ts";
import type { CompletionOptions, CompletionResult } from "./api/completion.ts";
import type { DevOptions, DevServer } from "./api/dev.ts";
import type { InvokeOptions, InvokeResult } from "./api/invoke.ts";
import type { ListedLayer, ListOptions, ListResult } from "./api/list.ts";
import type { NewLayer, NewOptions, NewResult, NewWorkflow } from "./api/new.ts";
import type { PruneOptions, PruneResult } from "./api/prune.ts";
import type { Publication, PublishOptions, PublishResult } from "./api/publish-types.ts";
import type { TestedSubject, TestOptions, TestResult } from "./api/test-types.ts";
import type { VersionsOptions, VersionsResult } from "./api/versions.ts";

export type { InvocationResult, LogLine } from "./api/invoke.ts";
export type { Finding, LayerFinding } from "./artifact/finding.ts";
export { type Problem, UserError as LayerkitError } from "./errors.ts";
export type { ReporterOption as Reporter } from "./reporter.ts";
export type {
  AddedLayer,
  AddOptions,
  AddResult,
  AttachOptions,
  AttachResult,
  BuildOptions,
  BuildResult,
  BuiltZip,
  CacheOptions,
  CacheResult,
  CheckedLayer,
  CheckOptions,
  CheckResult,
  CompletionOptions,
  CompletionResult,
  DevOptions,
  DevServer,
  InvokeOptions,
  InvokeResult,
  ListedLayer,
  ListOptions,
  ListResult,
  NewLayer,
  NewOptions,
  NewResult,
  PruneOptions,
  PruneResult,
  Publication,
  PublishOptions,
  PublishResult,
  TestedSubject,
  TestOptions,
  TestResult,
  VersionsOptions,
  VersionsResult,
};

/** Writes a new layer, or the workflow. This is `layerkit new`, whose name JavaScript reserves. */
export function create(options: NewOptions & { kind: "workflow" }): Promise<NewWorkflow>;
export function create(options?: NewOptions & { kind?: NewLayer["kind"] }): Promise<NewLayer>;
export function create(options?: NewOptions): Promise<NewResult>;
export async function create(options?: NewOptions): Promise<NewResult> {
  return (await import("./api/new.ts")).create(options);
}

/** Copies a ready-made layer into the project, or lists them. */
export function add(options: AddOptions & { from: string }): Promise<AddedLayer>;
export function add(options?: AddOptions & { from?: undefined }): Promise<ReadyMadeLayers>;
export function add(options?: AddOptions): Promise<AddResult>;
export async function add(options?: AddOptions): Promise<AddResult> {
  return (await import("./api/add.ts")).add(options);
}

/** The project's layers, and whether their builds are current. */
export async function list(options?: ListOptions): Promise<ListResult> {
  return (await import("./api/list.ts")).list(options);
}

/** Builds layers into `dist/`. */
export async function build(options?: BuildOptions): Promise<BuildResult> {
  return (await import("./api/build.ts")).build(options);
}

/** Finds what would fail on Lambda. Findings are not thrown: read `ok`. */
export async function check(options?: CheckOptions): Promise<CheckResult> {
  return (await import("./api/check.ts")).check(options);
}

/** Proves that layers load, on every runtime that they declare. A failure is not thrown: read `ok`. */
export async function test(options?: TestOptions): Promise<TestResult> {
  return (await import("./api/test.ts")).test(options);
}

/** Runs layers in a local Lambda, from init to shutdown. A failed invocation is not thrown: read `ok`. */
export async function invoke(options?: InvokeOptions): Promise<InvokeResult> {
  return (await import("./api/invoke.ts")).invoke(options);
}

/** Serves a local Lambda over HTTP, and reloads it on edits, until `stop` is called. */
export async function dev(options?: DevOptions): Promise<DevServer> {
  return (await import("./api/dev.ts")).dev(options);
}

/** Builds if needed, and publishes what changed. A failed region is not thrown: read `ok`. */
export async function publish(options?: PublishOptions): Promise<PublishResult> {
  return (await import("./api/publish.ts")).publish(options);
}

/** What is published, and where regions differ. */
export async function versions(options?: VersionsOptions): Promise<VersionsResult> {
  return (await import("./api/versions.ts")).versions(options);
}

/** Deletes old versions that nothing uses. */
export async function prune(options: PruneOptions): Promise<PruneResult> {
  return (await import("./api/prune.ts")).prune(options);
}

/** Puts a published layer on a function, or takes it off. */
export async function attach(options: AttachOptions): Promise<AttachResult> {
  return (await import("./api/attach.ts")).attach(options);
}

/** A script that completes commands and layer names in a shell. */
export async function completion(options: CompletionOptions): Promise<CompletionResult> {
  return (await import("./api/completion.ts")).completion(options);
}

/** Shows or clears the toolchains and the build cache. */
export function cache(options: CacheOptions & { action: "clear" }): Promise<CacheCleared>;
export function cache(options?: CacheOptions & { action?: "show" }): Promise<CacheContents>;
export function cache(options?: CacheOptions): Promise<CacheResult>;
export async function cache(options?: CacheOptions): Promise<CacheResult> {
  return (await import("./api/cache.ts")).cache(options);
}
