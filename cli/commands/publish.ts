import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { buildAll, jobsFor } from "../build/pipeline.ts";
import { type Artifact, readRecord } from "../build/record.ts";
import { UsageError } from "../errors.ts";
import { findProjectRoot, openProject, selectLayers } from "../project/project.ts";
import { BUCKET_PATTERN, shareSchema } from "../project/schema.ts";
import { applyPlan } from "../publish/apply.ts";
import { builtArtifacts, outsideArtifact, recordedArtifact } from "../publish/artifacts.ts";
import { type Account, openAccount } from "../publish/aws.ts";
import {
  checkBuckets,
  checkDestinations,
  type Destination,
  newVersionStep,
  planStep,
} from "../publish/plan.ts";
import { publishedFile, readPublished, recordPublished } from "../publish/published.ts";
import type { Reporter } from "../reporter.ts";
import { shown } from "../system/paths.ts";
import type { Outcome } from "../ui/output.ts";
import { publishOutcome } from "../ui/publish.ts";
import { type AwsFlags, regionsFor } from "./aws-flags.ts";
import { parseArchitectures } from "./flags.ts";

interface Flags extends AwsFlags {
  bucket?: string;
  account?: string[];
  organization?: string;
  public?: boolean;
  name?: string;
  runtime?: string[];
  description?: string;
  license?: string;
  build: boolean;
  dryRun?: boolean;
  offline?: boolean;
}

const usage = (message: string, fix: string): UsageError => new UsageError("usage", message, fix);

export async function run(args: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const { offline, dryRun = false } = flags;
  if (offline && !dryRun)
    throw usage("Nothing can be published with --offline.", "Add --dry-run to see the plan.");
  const override = overrides(flags);
  const root = findProjectRoot(process.cwd()) ?? process.cwd();
  const account = openAccount(flags.profile);

  const destinations: Destination[] = [];
  for (const built of await gather(args, root, flags, account, reporter)) {
    const artifact = override(built);
    for (const region of await regionsFor(artifact.record.publish.regions, flags, account))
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
  if (dryRun) return publishOutcome(plan, true);

  // Read first, so that a file that cannot be merged stops the run before anything is sent.
  const file = publishedFile(root);
  await readPublished(file);
  return publishOutcome(
    await applyPlan(plan, account, reporter, (step) => recordPublished(file, step)),
    false,
  );
}

async function gather(
  args: string[],
  root: string,
  flags: Flags,
  account: Account,
  reporter: Reporter,
): Promise<Artifact[]> {
  const architectures = parseArchitectures(flags.arch);
  const zips = args.filter((arg) => /\.zip$/i.test(arg)).map((zip) => resolve(zip));
  const names = args.filter((arg) => !/\.zip$/i.test(arg));
  const [describing] = (["name", "runtime", "description", "license"] as const).filter(
    (flag) => flags[flag] !== undefined,
  );
  if (describing && (zips.length !== 1 || names.length > 0)) {
    throw usage(
      `--${describing} describes one zip, given by its path.`,
      "For a project's layer, set it in layer.json.",
    );
  }

  const absent = zips.find((zip) => !existsSync(zip));
  if (absent)
    throw new UsageError("missing-file", `${shown(absent)} does not exist.`, "Check its path.");
  const given: Artifact[] = [];
  for (const zip of zips)
    given.push(
      describing || !(await readRecord(zip))
        ? await outside(zip, flags)
        : await recordedArtifact(zip),
    );
  if (zips.length > 0 && names.length === 0) return given;
  if (!flags.build)
    return [...given, ...(await builtArtifacts(root, names, architectures, reporter))];

  const jobs = jobsFor(await selectLayers(await openProject(root), names), architectures);
  // Settled first: nobody wants to hear of a missing region or credentials after a long build.
  const regions = await Promise.all(
    jobs.map(({ layer }) => regionsFor(layer.publish.regions, flags, account)),
  );
  if (!flags.offline) await account.signIn(regions.flat()[0] ?? "");
  return [...given, ...(await buildAll(jobs, { reporter, offline: flags.offline }))];
}

function outside(
  zip: string,
  { name, arch, runtime, description, license }: Flags,
): Promise<Artifact> {
  if (!name || !arch || !runtime) {
    throw usage(
      "A zip that layerkit did not build needs --name, --arch and --runtime.",
      "For example: --name tools --arch arm64 --runtime python3.13. The last two may be any.",
    );
  }
  const [only, other] = parseArchitectures(arch);
  const runtimes = [...new Set(runtime)].filter((id) => id !== "any");
  return outsideArtifact(zip, {
    name,
    target: only && !other ? only : "any",
    runtimes,
    description,
    license,
  });
}

/** Flags beat what the build recorded. */
function overrides({
  bucket,
  account: accounts,
  organization,
  public: everyone,
}: Flags): (artifact: Artifact) => Artifact {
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
