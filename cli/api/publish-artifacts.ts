import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { stopOnErrors } from "../artifact/check-failed.ts";
import { claimsOf } from "../artifact/claims.ts";
import { readManifests } from "../artifact/manifest.ts";
import { builtArtifacts, recordedArtifact, thirdPartyArtifact } from "../artifact/prebuilt.ts";
import { type Artifact, readRecord } from "../artifact/record.ts";
import { judge, thirdPartyCandidate } from "../check/verdict.ts";
import { UsageError } from "../errors.ts";
import { mergeVariables } from "../lambda/variables.ts";
import { jobsFor } from "../project/jobs.ts";
import { openProject, selectLayers } from "../project/project.ts";
import type { Account } from "../publish/aws/account.ts";
import { displayPath } from "../system/paths.ts";
import { totalSize } from "../zip/entry.ts";
import { parseArchitectures } from "./architectures.ts";
import { buildChecked } from "./build-checked.ts";
import type { Context } from "./define.ts";
import { parseIgnored, withIgnored } from "./ignore.ts";
import { type Parsed, usage } from "./options.ts";
import { firstRegion, regionsFor } from "./places.ts";
import { layersAtHand, type Publishable, withCurrentSettings } from "./publish-settings.ts";
import type { PublishOptions } from "./publish-types.ts";

type Options = Parsed<PublishOptions>;

/** The zips to publish. Each has passed the checks: in this run's build, or else here. */
export async function artifactsToPublish(
  options: Options,
  root: string,
  account: Account,
  { cwd, reporter }: Context,
): Promise<Publishable[]> {
  const { layers = [], offline } = options;
  const architectures = parseArchitectures(options.arch);
  const zips = layers.filter(isZip).map((zip) => resolve(cwd, zip));
  const names = layers.filter((name) => !isZip(name));
  const describing = (["name", "runtime", "description", "license"] as const).find(
    (flag) => options[flag] !== undefined,
  );
  if (describing && (zips.length !== 1 || names.length > 0)) {
    throw usage(
      `--${describing} describes one zip, given by its path.`,
      "For a project's layer, set it in layer.json.",
    );
  }
  if (options.ignore && options.build !== false && (zips.length === 0 || names.length > 0)) {
    throw usage(
      "--ignore is for zips that are already built.",
      'For a project\'s layer, set "check.ignore" in layer.json.',
    );
  }
  const absent = zips.find((zip) => !existsSync(zip));
  if (absent)
    throw new UsageError(
      "missing-file",
      `${displayPath(absent)} does not exist.`,
      "Check its path.",
    );

  const artifacts: Publishable[] = [];
  for (const zip of zips) {
    const isThirdParty = describing || !(await readRecord(zip));
    artifacts.push(
      isThirdParty
        ? { ...(await checked(await described(zip, options), options)), hasSettings: false }
        : await withCurrentSettings(
            await checked(await recordedArtifact(zip), options),
            root,
            reporter,
          ),
    );
  }
  if (zips.length > 0 && names.length === 0) return artifacts;
  if (options.build === false) {
    const current = await layersAtHand(root, names);
    for (const each of await builtArtifacts(root, names, architectures, current, reporter))
      artifacts.push(await withCurrentSettings(await checked(each, options), root, reporter));
    return artifacts;
  }

  const jobs = jobsFor(await selectLayers(await openProject(root), names), architectures);
  // Settled first: nobody wants to hear of a missing region or credentials after a long build.
  const regions = await Promise.all(
    jobs.map(({ layer }) => regionsFor(layer.publish.regions, options, account)),
  );
  if (!offline) await account.signIn(firstRegion(regions.flat()));
  const built = await buildChecked(jobs, { reporter, offline });
  if (options.test !== false) {
    const { testBeforePublishing } = await import("./publish-tests.ts");
    await testBeforePublishing(jobs, built, { reporter, offline });
  }
  return [...artifacts, ...built.map(({ zip, record }) => ({ zip, record, hasSettings: true }))];
}

function isZip(name: string): boolean {
  return /\.zip$/i.test(name);
}

function described(
  zip: string,
  { name, arch, runtime, description, license }: Options,
): Promise<Artifact> {
  if (!name || !arch || !runtime) {
    throw usage(
      "A zip that layerkit did not build needs --name, --arch and --runtime.",
      "For example: --name tools --arch arm64 --runtime python3.13. The last two may be any.",
    );
  }
  const [only, other] = parseArchitectures(arch);
  const runtimes = [...new Set(runtime)].filter((id) => id !== "any");
  return thirdPartyArtifact(zip, {
    name,
    target: only && !other ? only : "any",
    runtimes,
    description,
    license,
  });
}

async function checked({ zip, record }: Artifact, { ignore }: Options): Promise<Artifact> {
  const label = displayPath(zip);
  const candidate = await thirdPartyCandidate(zip, label, {
    target: record.arch,
    runtimes: record.runtimes,
  });
  const claims = withIgnored(claimsOf(record), parseIgnored(ignore));
  // Whether there is a bucket is for publishing to say.
  const { findings } = judge({ ...candidate, claims: { ...claims, hasBucket: true } });
  stopOnErrors(label, findings);
  const sizes = {
    zippedBytes: candidate.zippedBytes ?? 0,
    unzippedBytes: totalSize(candidate.entries),
  };
  // A zip that layerkit built still says what it needs when it comes without its record.
  const manifests = readManifests(candidate.entries, label);
  const env = manifests.length > 0 ? mergeVariables(manifests.map(({ env }) => env)) : record.env;
  return { zip, record: { ...record, ...sizes, env, warnings: findings } };
}
