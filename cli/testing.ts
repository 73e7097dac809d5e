export type { SandboxOptions } from "./api/sandbox-options.ts";
export { startSandbox, type TestSandbox } from "./api/start-sandbox.ts";
export type { InvocationResult } from "./sandbox/result.ts";
export type { Call, CallOptions, LogLine, Reply, Report } from "./sandbox/types.ts";
