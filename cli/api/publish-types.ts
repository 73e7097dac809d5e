import type { LayerFinding } from "../artifact/finding.ts";
import type { Problem } from "../errors.ts";
import type { Target } from "../lambda/architectures.ts";
import type { AwsOptions } from "./aws-options.ts";
import type { List } from "./options.ts";

export interface PublishOptions extends AwsOptions {
  /** Layers, or paths of zips. The default is all of the project's layers. */
  layers?: List;
  /** An S3 bucket for zips of 50 MB and more, and for slow links. May contain `{region}`. */
  bucket?: string;
  /** The AWS account that must own the bucket. */
  bucketOwner?: string;
  /** Also share with these AWS accounts. */
  account?: List;
  /** Also share with this AWS organization. */
  organization?: string;
  /** Share with every AWS account. */
  public?: boolean;
  /** Stop sharing with these: account ids, organization ids or `public`. */
  unshare?: List;
  /** `unshare` applies to older versions too. */
  allVersions?: boolean;
  /** How many seconds to wait for a version whose request got no clear answer. */
  wait?: number;
  /** `false` does not first prove that the layers load. */
  test?: boolean;
  /** `false` publishes what is in `dist/`, and runs nothing. */
  build?: boolean;
  /** Builds, and reads from AWS, but changes nothing there. */
  dryRun?: boolean;
  offline?: boolean;
  /** For a zip that layerkit did not build: its name in Lambda. It also needs `arch` and `runtime`. */
  name?: string;
  runtime?: List;
  description?: string;
  license?: string;
  /** Rules to silence for a zip that is already built, each as `RULE` or `RULE:PATH`. */
  ignore?: List;
}

/** Each list holds account ids, organization ids and `public`. */
export interface SharingResult {
  /** What this run changed, or in a dry run would change. */
  grant: string[];
  revoke: string[];
  /** Who may use the version after the run, whoever granted it. Null if that is not known. */
  sharedWith: string[] | null;
  /** Changes that were asked for, and were not made or could not be confirmed. */
  failed: { grantee: string; error: Problem }[];
  /** What `allVersions` withdrew. */
  olderVersions: { version: number; revoke: string[] }[];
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
  sharing: SharingResult;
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
