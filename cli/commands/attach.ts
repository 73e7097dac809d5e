import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { readRecord, zipPath } from "../build/record.ts";
import { UsageError, UserError } from "../errors.ts";
import type { Layer } from "../project/layer.ts";
import { publishedName } from "../project/names.ts";
import { openProject, selectLayers } from "../project/project.ts";
import { type Attachment, withLayer, withoutLayer } from "../publish/attachment.ts";
import { openAccount, type Region } from "../publish/aws.ts";
import { updateFunction } from "../publish/update-function.ts";
import { getVersion, newestVersion, type Version } from "../publish/versions.ts";
import type { Reporter } from "../reporter.ts";
import { sameCommand } from "../ui/next.ts";
import type { Outcome } from "../ui/output.ts";
import { green, red } from "../ui/style.ts";
import { regionsFor } from "./aws-flags.ts";
import { parseNumber } from "./flags.ts";

interface Flags {
  function: string;
  region?: string;
  profile?: string;
  layerVersion?: string;
  detach?: boolean;
  dryRun?: boolean;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const [layer] = (await selectLayers(await openProject(process.cwd()), names)) as [Layer];
  const number = parseNumber("--layer-version", flags.layerVersion, {
    min: 1,
    max: Number.MAX_SAFE_INTEGER,
  });
  const account = openAccount(flags.profile);
  const given = /^arn:[^:]+:lambda:([^:]+):/.exec(flags.function)?.[1] ?? flags.region;
  const [regionName = "", another] = await regionsFor(
    layer.publish.regions,
    { region: given ? [given] : undefined },
    account,
  );
  if (another)
    throw new UsageError(
      "usage",
      `${layer.name} is published to several regions.`,
      "Say which one the function is in, with --region.",
    );
  await account.signIn(regionName);

  const region = account.region(regionName);
  const attaching = {
    names: layer.targets.map((target) => publishedName(layer.publish.name, layer.name, target)),
    env: layer.env,
  };
  const change = async (fn: FunctionConfiguration): Promise<Attachment> =>
    flags.detach
      ? withoutLayer(fn, attaching)
      : withLayer(fn, attaching, await versionFor(fn, layer, number, region));
  const { fn, before, after, changed } = await reporter.step(
    `${flags.dryRun ? "Reading" : "Updating"} ${flags.function}`,
    () => updateFunction(region, flags.function, change, Boolean(flags.dryRun)),
  );

  const status = !changed
    ? "unchanged"
    : flags.dryRun
      ? "planned"
      : flags.detach
        ? "detached"
        : "attached";
  // Names only: a function's variables may be secrets.
  const variables = Object.keys({ ...before.variables, ...after.variables }).filter(
    (name) => before.variables[name] !== after.variables[name],
  );
  const lines = [
    `${status}  ${fn.FunctionName} in ${regionName}`,
    ...before.layers.filter((arn) => !after.layers.includes(arn)).map((arn) => red(`  - ${arn}`)),
    ...after.layers.map((arn) =>
      before.layers.includes(arn) ? `    ${arn}` : green(`  + ${arn}`),
    ),
    ...(variables.length > 0 ? [`  variables: ${variables.join(", ")}`] : []),
  ];
  return {
    json: {
      layer: layer.name,
      function: fn.FunctionName,
      region: regionName,
      status,
      layers: after.layers,
      variables,
    },
    text: lines.join("\n"),
    next:
      status === "planned"
        ? sameCommand({ without: ["--dry-run"] })
        : `aws lambda invoke --function-name ${fn.FunctionName} --region ${regionName} out.json`,
  };
}

async function versionFor(
  fn: FunctionConfiguration,
  layer: Layer,
  number: number | undefined,
  region: Region,
): Promise<Version & { unzippedBytes?: number }> {
  const [architecture = "x86_64"] = fn.Architectures ?? [];
  const target = layer.targets.find((each) => each === architecture || each === "any");
  if (!target)
    throw new UserError(
      "cannot-attach",
      `${fn.FunctionName} is ${architecture}, which ${layer.name} is not built for.`,
      'Add it to "architectures", and publish.',
    );
  const name = publishedName(layer.publish.name, layer.name, target);
  const version = await (number ? getVersion(region, name, number) : newestVersion(region, name));
  if (!version) {
    throw new UserError(
      "not-published",
      `${name} has no version${number ? ` ${number}` : ""} in ${region.name}.`,
      `Run: layerkit publish ${layer.name} --region ${region.name}`,
    );
  }
  const record = await readRecord(zipPath(layer.projectRoot, layer.name, target));
  return {
    ...version,
    unzippedBytes:
      record && record.codeSha256 === version.codeSha256 ? record.unzippedBytes : undefined,
  };
}
