import type { LayerFinding } from "../artifact/finding.ts";
import type { Problem } from "../errors.ts";
import type { Target } from "../lambda/architectures.ts";
import type { AwsOptions } from "./aws-options.ts";
import type { List } from "./options.ts";

export interface PublishOptions extends AwsOptions {
  /** Layers, or paths of zips. The default is all of the project's layers. */
  layers?: List;
  /** An S3 bucket for zips of 50 MB and more. May contain `{region}`. */
  bucket?: string;
  /** Share with these AWS accounts. */
  account?: List;
  /** Share with this AWS organization. */
  organization?: string;
  /** Share with every AWS account. */
  public?: boolean;
  /** `false` publishes what is in `dist/`, and runs nothing. */
  build?: boolean;
  dryRun?: boolean;
  offline?: boolean;
  /** For a zip that layerkit did not build: its name in Lambda. It also needs `arch` and `runtime`. */
  name?: string;
  runtime?: List;
  description?: string;
  license?: string;
}

/** What became of one zip in one region. */
export interface Publication {
  layer: string;
  arch: Target;
  region: string;
  status: "planned" | "unchanged" | "published" | "failed";
  /** Its name in Lambda. */
  name: string;
  arn: string | null;
  version: number | null;
  codeSha256: string;
  zippedBytes: number;
  /** Why a new version is needed. */
  reason?: string;
  /** Account ids, organization ids and `public`. */
  sharing: { grant: string[]; revoke: string[] };
  /** The variables that a function must set to use it. */
  env: Record<string, string>;
  error?: Problem;
}

export interface PublishResult {
  /** False if any result has an `error`. */
  ok: boolean;
  results: Publication[];
  /** Warnings only: an error stops the run, and is thrown. */
  findings: LayerFinding[];
}
