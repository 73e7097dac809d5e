import { join } from "node:path";
import { intactBuilds } from "../artifact/prebuilt.ts";
import { UserError } from "../errors.ts";
import type { Layer } from "../project/layer.ts";
import { layerNames, openProject, type Project, selectLayers } from "../project/project.ts";
import { type AttachJob, planAttachment } from "../publish/attach/attachment.ts";
import { checkUnqualified } from "../publish/attach/fit.ts";
import { updateFunction } from "../publish/attach/update-function.ts";
import { openAccount } from "../publish/aws/account.ts";
import { openPublished } from "../publish/published.ts";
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
  /** For a version with no record of its variables: take those of today's layer.json. */
  trustEnv?: boolean;
  /** Names in Lambda that this layer had before, where layerkit cannot tell. */
  replace?: List;
  /** Take the layer and its variables off. */
  detach?: boolean;
  /** Go on although the handler, the runtime or a preloaded module would leave with a layer. */
  force?: boolean;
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
    replace: "listOrNone",
    trustEnv: "flag",
    detach: "flag",
    force: "flag",
    dryRun: "flag",
  },
  async (options, { cwd, reporter }) => {
    const { detach = false, dryRun = false, trustEnv = false, replace = [] } = options;
    const name = required("function", options.function);
    checkUnqualified(name);
    const project = await openProject(cwd);
    const [layer, second] = await selectLayers(project, required("layers", options.layers));
    if (!layer || second) throw usage("attach takes one layer.", "Call it once for each.");
    const account = openAccount(options.profile, reporter);
    const given = /^arn:[^:]+:lambda:([^:]+):/.exec(name)?.[1] ?? options.region;
    const [regionName = "", another] = await regionsFor(
      layer.publish.regions,
      { region: given ? [given] : undefined },
      account,
    );
    if (another)
      throw usage(
        `${layer.name} is published to several regions.`,
        "Say which one the function is in, with --region.",
      );
    await account.signIn(regionName);
    const region = account.region(regionName);

    const siblings = await otherLayers(project, layer);
    const published = await openPublished(join(project.root, "dist"), {
      mayWrite: false,
      reporter,
    });
    const job: AttachJob = {
      layer,
      siblings,
      versionNumber: options.layerVersion,
      trustEnv,
      detach,
      force: options.force ?? false,
      replace,
      region,
      builds: await intactBuilds([layer, ...siblings]),
      recorded: published.versions(),
      reporter,
    };
    const { fn, before, after, changed } = await reporter.step(
      `${dryRun ? "Reading" : "Updating"} ${name}`,
      () => updateFunction(region, name, (fn) => planAttachment(fn, job), dryRun),
    );
    if (changed)
      reporter.note("Only $LATEST changes. Aliases and published versions keep their old layers.");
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

/** A mistake in another layer's layer.json must not stop a rollback, so that layer is left out. */
async function otherLayers(project: Project, layer: Layer): Promise<Layer[]> {
  const others = layerNames(project.root).filter((name) => name !== layer.name);
  const read = others.map((name) =>
    selectLayers(project, [name]).catch((error) => {
      if (error instanceof UserError) return [];
      throw error;
    }),
  );
  return (await Promise.all(read)).flat();
}
