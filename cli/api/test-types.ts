import type { Architecture } from "../lambda/architectures.ts";
import type { Verdict } from "../sandbox/load-test/types.ts";
import type { CommonOptions, List } from "./options.ts";

export interface TestOptions extends CommonOptions {
  /** Layers, or paths of zips. The default is all of the project's layers. */
  layers?: List;
  /** The default is each that the layer declares. */
  runtime?: List;
  /** `x86_64`, `arm64` or `all`, the default. */
  arch?: List;
  /** `false` tests what is in `dist/`. */
  build?: boolean;
  offline?: boolean;
}

export interface TestedSubject extends Verdict {
  layer: string;
  arch: Architecture;
  runtime: string;
  /** The verdict is from an earlier run on the same zip. */
  cached: boolean;
}

export interface TestResult {
  /** False if any subject failed. */
  ok: boolean;
  results: TestedSubject[];
}
