import type { Artifact } from "../artifact/record.ts";
import { findProjectRoot } from "../project/project.ts";
import { BUCKET_PATTERN, shareSchema } from "../project/schema.ts";
import { applyPlan } from "../publish/apply.ts";
import { openAccount } from "../publish/aws.ts";
import {
  checkBuckets,
  checkDestinations,
  type Destination,
  newVersionStep,
  planStep,
  type Step,
} from "../publish/plan.ts";
import { publishedFile, readPublished, recordPublished } from "../publish/published.ts";
import { AWS_SHAPES } from "./aws-options.ts";
import { defineApi } from "./define.ts";
import { type Parsed, usage } from "./options.ts";
import { regionsFor } from "./places.ts";
import { artifactsToPublish } from "./publish-artifacts.ts";
import type { Publication, PublishOptions, PublishResult } from "./publish-types.ts";

export const publish = defineApi<PublishOptions, PublishResult>(
  {
    ...AWS_SHAPES,
    bucket: "text",
    account: "listOrNone",
    organization: "text",
    public: "flag",
    build: "flag",
    dryRun: "flag",
    offline: "flag",
    name: "text",
    runtime: "list",
    description: "text",
    license: "text",
  },
  async (options, context) => {
    const { offline, dryRun } = options;
    const { cwd, reporter } = context;
    if (offline && !dryRun)
      throw usage("Nothing can be published with --offline.", "Add --dry-run to see the plan.");
    const override = overrides(options);
    const root = findProjectRoot(cwd) ?? cwd;
    const account = openAccount(options.profile);
    const destinations: Destination[] = [];
    for (const artifact of (await artifactsToPublish(options, root, account, context)).map(
      override,
    )) {
      for (const region of await regionsFor(
        artifact.record.publish.regions,
        options.region,
        account,
      ))
        destinations.push({ artifact, region });
    }
    checkDestinations(destinations);

    if (!offline) await account.signIn(destinations[0]?.region ?? "");
    const plan = offline
      ? destinations.map((destination) => newVersionStep(destination, "not compared"))
      : await reporter.step("Comparing with what is published", () =>
          Promise.all(destinations.map((destination) => planStep(destination, account))),
        );
    checkBuckets(plan);
    if (dryRun) return resultOf(plan);

    // Read first, so that a file that cannot be merged stops the run before anything is sent.
    const file = publishedFile(root);
    await readPublished(file);
    return resultOf(
      await applyPlan(plan, account, reporter, (step) => recordPublished(file, step)),
    );
  },
);

function resultOf(steps: readonly Step[]): PublishResult {
  const records = new Set(steps.map(({ artifact }) => artifact.record));
  return {
    ok: steps.every(({ error }) => !error),
    results: steps.map(toPublication),
    findings: [...records].flatMap(({ layer, arch, warnings }) =>
      warnings.map((warning) => ({ ...warning, layer, arch })),
    ),
  };
}

function toPublication({
  artifact: { record },
  region,
  status,
  version,
  reason,
  sharing,
  error,
}: Step): Publication {
  const { layer, arch, codeSha256, zippedBytes, env } = record;
  return {
    layer,
    arch,
    region,
    status,
    name: record.publish.name,
    arn: version?.arn ?? null,
    version: version?.number ?? null,
    codeSha256,
    zippedBytes,
    reason,
    sharing,
    env,
    error,
  };
}

/** Flags beat what the build recorded. */
function overrides({
  bucket,
  account: accounts,
  organization,
  public: everyone,
}: Parsed<PublishOptions>): (artifact: Artifact) => Artifact {
  if (bucket !== undefined && !BUCKET_PATTERN.test(bucket))
    throw usage(`"${bucket}" is not a bucket's name.`, "Give one such as layers-{region}.");
  const share = Object.fromEntries(
    Object.entries({ accounts, organization, public: everyone }).filter(
      ([, value]) => value !== undefined,
    ),
  );
  if (!shareSchema.safeParse(share).success) {
    throw usage(
      "That is not an account's or an organization's id.",
      "Give --account 12 digits, and --organization an id such as o-0123456789.",
    );
  }
  return ({ zip, record }) => {
    const publish = {
      ...record.publish,
      bucket: bucket ?? record.publish.bucket,
      share: { ...record.publish.share, ...share },
    };
    return { zip, record: { ...record, publish } };
  };
}
