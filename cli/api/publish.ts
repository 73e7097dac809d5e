import { join } from "node:path";
import { findProjectRoot } from "../project/project.ts";
import { publishAll, type Step } from "../publish/apply.ts";
import { openAccount } from "../publish/aws/account.ts";
import { checkBuckets, checkDestinations, compare, type Destination } from "../publish/plan.ts";
import { openPublished } from "../publish/published.ts";
import { granteesOf } from "../publish/sharing/policy.ts";
import { TIMING } from "../publish/timing.ts";
import { exclusively } from "../system/exclusive.ts";
import { displayPath } from "../system/paths.ts";
import { AWS_SHAPES } from "./aws-options.ts";
import { defineApi } from "./define.ts";
import { firstRegion, regionsFor } from "./places.ts";
import { artifactsToPublish } from "./publish-artifacts.ts";
import { readFlags } from "./publish-flags.ts";
import type { Publication, PublishOptions, PublishResult } from "./publish-types.ts";

export const publish = defineApi<PublishOptions, PublishResult>(
  {
    ...AWS_SHAPES,
    bucket: "text",
    bucketOwner: "text",
    account: "listOrNone",
    organization: "text",
    public: "flag",
    unshare: "listOrNone",
    allVersions: "flag",
    wait: { min: 0, max: 1200, fractions: true },
    test: "flag",
    build: "flag",
    dryRun: "flag",
    offline: "flag",
    name: "text",
    runtime: "list",
    description: "text",
    license: "text",
    ignore: "list",
  },
  async (options, context) => {
    const { offline = false, dryRun = false, wait } = options;
    const { cwd, reporter } = context;
    const withFlags = readFlags(options);
    const root = findProjectRoot(cwd) ?? cwd;
    const account = openAccount(options.profile, reporter);
    const destinations: Destination[] = [];
    for (const zip of (await artifactsToPublish(options, root, account, context)).map(withFlags)) {
      for (const region of await regionsFor(zip.artifact.record.publish.regions, options, account))
        destinations.push({ ...zip, region });
    }
    const home = firstRegion(destinations.map(({ region }) => region));
    checkDestinations(destinations);
    if (!offline) await account.signIn(home);
    await checkBuckets(destinations, async (destination) => {
      if (offline) return true;
      // A region that fails here fails again below, and is reported there.
      return (await compare(destination, account).catch(() => {}))?.status === "planned";
    });
    if (options.unshare?.length && !options.allVersions)
      reporter.note("Older versions keep their grants. --all-versions withdraws those too.");

    const dist = join(root, "dist");
    async function run(): Promise<PublishResult> {
      const published = await openPublished(dist, { mayWrite: !dryRun, reporter });
      const waitMs = wait === undefined ? TIMING.waitForVersion : wait * 1000;
      const settings = { account, published, dist, waitMs, dryRun, offline, reporter };
      return resultOf(await publishAll(destinations, settings));
    }
    if (dryRun) return run();
    // The lock is not in the cache, since two runs in one folder may each have their own.
    return exclusively(displayPath(dist), run, {
      file: join(dist, ".publish"),
      onWait: () => reporter.note("Waiting for another publish in this folder."),
    });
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

function toPublication(step: Step): Publication {
  const { artifact, region, status, version, reason, sharing, error } = step;
  const { layer, arch, codeSha256, zippedBytes, env, publish } = artifact.record;
  return {
    layer,
    arch,
    region,
    status,
    name: publish.name,
    arn: version?.arn ?? null,
    version: version?.number ?? null,
    codeSha256,
    zippedBytes,
    reason,
    sharing: {
      grant: sharing.granted,
      revoke: sharing.withdrawn,
      sharedWith: sharing.grants ? granteesOf(sharing.grants) : null,
      failed: sharing.failures,
      olderVersions: sharing.olderVersions.map(({ version, withdrawn }) => ({
        version,
        revoke: withdrawn,
      })),
    },
    env,
    error,
  };
}
