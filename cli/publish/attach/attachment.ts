import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { errorCode } from "../../errors.ts";
import type { Layer } from "../../project/layer.ts";
import type { Version } from "../versions.ts";
import { type ContentSources, type Contents, createContentsReader } from "./contents.ts";
import { findCopies } from "./copies.ts";
import {
  checkBinaries,
  checkCompatible,
  checkDetachedVersion,
  checkRoom,
  checkTakesLayers,
  checkVariablesReadable,
} from "./fit.ts";
import type { Variables } from "./settings.ts";
import { checkStartUp } from "./start-up.ts";
import { type LayerChange, variablesAfter } from "./variables.ts";
import { versionFor } from "./version-for.ts";

/** A function's layers and variables. */
export interface Attachment {
  layers: string[];
  variables: Variables;
}

export interface AttachJob extends ContentSources {
  layer: Layer;
  /** The project's other layers. */
  siblings: readonly Layer[];
  /** Unset for the newest. */
  versionNumber: number | undefined;
  trustEnv: boolean;
  detach: boolean;
  force: boolean;
  /** Earlier names of the layer in Lambda. */
  replace: readonly string[];
}

export function currentAttachment({ Layers = [], Environment }: FunctionConfiguration): Attachment {
  return { layers: Layers.map(({ Arn = "" }) => Arn), variables: { ...Environment?.Variables } };
}

/** What the function should become. It only reads. */
export async function planAttachment(
  fn: FunctionConfiguration,
  job: AttachJob,
): Promise<Attachment> {
  const { layer, region, detach } = job;
  if (!detach) checkTakesLayers(fn);
  checkVariablesReadable(fn);
  const version = detach ? undefined : await versionFor(fn, layer, job.versionNumber, region);
  if (version) checkCompatible(fn, version);

  const { layers, variables } = currentAttachment(fn);
  const ownAccount = fn.FunctionArn?.split(":")[4] ?? "";
  const contentsOf = createContentsReader(ownAccount, job);
  const contentsOfAll = (arns: readonly string[]): Promise<Contents[]> =>
    Promise.all(arns.map((arn) => contentsOf(arn)));
  const arriving = version && (await contentsOf(version.arn, version));
  async function reference(): Promise<Contents | undefined> {
    const known = version ?? (await newestIfAny(fn, job));
    return known && contentsOf(known.arn, known);
  }

  const copies = await findCopies(layers, { ...job, ownAccount, contentsOf, reference });
  if (detach && job.versionNumber) checkDetachedVersion(fn, copies, job.versionNumber);
  const others = layers.filter((arn) => arn !== version?.arn && !copies.includes(arn));
  if (version && arriving) {
    checkBinaries(fn, version, arriving);
    checkRoom(fn, others, version, arriving);
  }
  // An older copy is replaced where it stands, since the order decides which layer's files win.
  const replaced = layers.map((arn) => (others.includes(arn) ? arn : version?.arn));
  const change: LayerChange = {
    ...job,
    functionName: fn.FunctionName ?? "",
    isRollback: job.versionNumber !== undefined,
    arriving,
    leaving: await contentsOfAll(copies.filter((arn) => arn !== version?.arn)),
    staying: () => contentsOfAll(others),
  };
  const after = await variablesAfter(variables, change);
  if (!job.force) await checkStartUp(fn, after, change);
  return {
    layers: [...new Set([...replaced, version?.arn])].flatMap((arn) => arn ?? []),
    variables: after,
  };
}

function newestIfAny(
  fn: FunctionConfiguration,
  { layer, region }: AttachJob,
): Promise<Version | undefined> {
  return versionFor(fn, layer, undefined, region).catch((error) => {
    if (["not-published", "cannot-attach"].includes(errorCode(error) ?? "")) return undefined;
    throw error;
  });
}
