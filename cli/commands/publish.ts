import { buildAll, jobsFor } from "../build/pipeline.ts";
import { UsageError } from "../errors.ts";
import { openProject, selectLayers } from "../project/project.ts";
import { applyPlan } from "../publish/apply.ts";
import { openAccount } from "../publish/aws.ts";
import { checkBuckets, checkDestinations, newVersionStep, planStep } from "../publish/plan.ts";
import type { Reporter } from "../reporter.ts";
import type { Outcome } from "../ui/output.ts";
import { publishOutcome } from "../ui/publish.ts";
import { parseArchitectures, parseRegions } from "./flags.ts";

interface Flags {
  arch?: string[];
  region?: string[];
  profile?: string;
  bucket?: string;
  dryRun?: boolean;
  offline?: boolean;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const { offline, dryRun } = flags;
  if (offline && !dryRun) {
    throw new UsageError(
      "usage",
      "Nothing can be published with --offline.",
      "Add --dry-run to see the plan.",
    );
  }
  const layers = await selectLayers(await openProject(process.cwd()), names);
  const jobs = jobsFor(layers, parseArchitectures(flags.arch));

  // Settled first: nobody wants to hear of missing credentials after a long build.
  const account = openAccount(flags.profile);
  const regions = await Promise.all(
    jobs.map(async ({ layer }) => {
      const named = parseRegions(flags.region ?? layer.publish.regions);
      return named.length > 0 ? named : parseRegions([await account.defaultRegion()]);
    }),
  );
  if (!offline) await account.signIn(regions.flat()[0] ?? "");

  const destinations = (await buildAll(jobs, { reporter, offline })).flatMap(
    ({ zip, record }, index) => {
      const publish = { ...record.publish, bucket: flags.bucket ?? record.publish.bucket };
      const artifact = { zip, record: { ...record, publish } };
      return (regions[index] ?? []).map((region) => ({ artifact, region }));
    },
  );
  checkDestinations(destinations);

  const plan = offline
    ? destinations.map((destination) => newVersionStep(destination, "not compared"))
    : await reporter.step("Comparing with what is published", () =>
        Promise.all(destinations.map((destination) => planStep(destination, account))),
      );
  checkBuckets(plan);
  return publishOutcome(dryRun ? plan : await applyPlan(plan, account, reporter), Boolean(dryRun));
}
