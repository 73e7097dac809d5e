import { publishedName } from "../project/names.ts";
import { openProject, selectLayers } from "../project/project.ts";
import { withLayer, withoutLayer } from "../publish/attachment.ts";
import { openAccount } from "../publish/aws.ts";
import { updateFunction } from "../publish/update-function.ts";
import { versionFor } from "../publish/version-for.ts";
import { defineApi } from "./define.ts";
import { type CommonOptions, type List, required, usage } from "./options.ts";
import { regionsFor } from "./places.ts";

export interface AttachOptions extends CommonOptions {
  /** One layer. */
  layers: List;
  /** The function's name or ARN. */
  function: string;
  region?: string;
  profile?: string;
  /** The default is the newest. */
  layerVersion?: number;
  /** Take the layer and its variables off. */
  detach?: boolean;
  dryRun?: boolean;
}

export interface AttachResult {
  layer: string;
  function: string;
  region: string;
  status: "attached" | "detached" | "unchanged" | "planned";
  /** The ARNs of the function's layers, in order. */
  layers: string[];
  previousLayers: string[];
  /** The names of the variables that change. Values may be secrets, and are never given. */
  variables: string[];
}

export const attach = defineApi<AttachOptions, AttachResult>(
  {
    layers: "list",
    function: "text",
    region: "text",
    profile: "text",
    layerVersion: { min: 1, max: Number.MAX_SAFE_INTEGER },
    detach: "flag",
    dryRun: "flag",
  },
  async (options, { cwd, reporter }) => {
    const { detach, dryRun = false } = options;
    const name = required("function", options.function);
    const [layer, second] = await selectLayers(
      await openProject(cwd),
      required("layers", options.layers),
    );
    if (!layer || second) throw usage("attach takes one layer.", "Call it once for each.");
    const account = openAccount(options.profile);
    const given = /^arn:[^:]+:lambda:([^:]+):/.exec(name)?.[1] ?? options.region;
    const [regionName = "", another] = await regionsFor(
      layer.publish.regions,
      given ? [given] : undefined,
      account,
    );
    if (another)
      throw usage(
        `${layer.name} is published to several regions.`,
        "Say which one the function is in, with --region.",
      );
    await account.signIn(regionName);
    const region = account.region(regionName);

    const attaching = {
      names: layer.targets.map((target) => publishedName(layer.publish.name, layer.name, target)),
      env: layer.env,
    };
    const change: Parameters<typeof updateFunction>[2] = async (fn) =>
      detach
        ? withoutLayer(fn, attaching)
        : withLayer(fn, attaching, await versionFor(fn, layer, options.layerVersion, region));
    const { fn, before, after, changed } = await reporter.step(
      `${dryRun ? "Reading" : "Updating"} ${name}`,
      () => updateFunction(region, name, change, dryRun),
    );
    const done = detach ? "detached" : "attached";
    return {
      layer: layer.name,
      function: fn.FunctionName ?? name,
      region: regionName,
      status: !changed ? "unchanged" : dryRun ? "planned" : done,
      layers: after.layers,
      previousLayers: before.layers,
      variables: Object.keys({ ...before.variables, ...after.variables }).filter(
        (variable) => before.variables[variable] !== after.variables[variable],
      ),
    };
  },
);
