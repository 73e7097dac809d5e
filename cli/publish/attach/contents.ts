import { type Manifest, readManifests } from "../../artifact/manifest.ts";
import type { Artifact } from "../../artifact/record.ts";
import { mergeVariables } from "../../lambda/variables.ts";
import type { Reporter } from "../../reporter.ts";
import { readZip } from "../../zip/read.ts";
import { createTree, type Tree } from "../../zip/tree.ts";
import type { Region } from "../aws/account.ts";
import { ignoreStatus } from "../aws/failures.ts";
import { parseLayerArn } from "../layer-arn.ts";
import type { RecordedVersion } from "../published.ts";
import { getVersion, type Version } from "../versions.ts";
import { downloadVersion } from "./download.ts";
import type { Variables } from "./settings.ts";

/** All that can be found out about a layer version. */
export interface Contents {
  arn: string;
  /** Its files. Unset if it has been deleted, or may not be read. */
  tree: Tree | undefined;
  manifests: Manifest[];
  /** The variables that it needs: by its manifest, or else by the project's records. */
  env: Variables | undefined;
}

export interface ContentSources {
  region: Region;
  /** The builds in dist/, which save a download. */
  builds: readonly Artifact[];
  recorded: readonly RecordedVersion[];
  reporter: Reporter;
}

/** `version` saves a call, where the caller has it. */
export type ContentsOf = (arn: string, version?: Version) => Promise<Contents>;

export function createContentsReader(ownAccount: string, sources: ContentSources): ContentsOf {
  const known = new Map<string, Promise<Contents>>();

  async function lookUp(arn: string): Promise<Version | undefined> {
    const { account, name, layer, version } = parseLayerArn(arn);
    if (!account) return undefined;
    const found = await ignoreStatus(
      [403],
      getVersion(sources.region, account === ownAccount ? name : layer, version),
    );
    return found?.arn === arn ? found : undefined;
  }

  return (arn, version) => {
    const read = async (): Promise<Contents> =>
      readContents(arn, version ?? (await lookUp(arn)), sources);
    const contents = known.get(arn) ?? read();
    known.set(arn, contents);
    return contents;
  };
}

async function readContents(
  arn: string,
  version: Version | undefined,
  { region, builds, recorded, reporter }: ContentSources,
): Promise<Contents> {
  const hash = version?.codeSha256;
  const build = builds.find(({ record }) => record.codeSha256 === hash);
  const zip = build?.zip ?? (version && (await downloadVersion(version, region, reporter)));
  const entries = zip ? await readZip(zip) : undefined;
  const manifests = readManifests(entries ?? [], arn);
  const record =
    recorded.find((each) => each.arn === arn && (!hash || each.codeSha256 === hash)) ??
    recorded.find((each) => hash && each.codeSha256 === hash) ??
    build?.record;
  return {
    arn,
    tree: entries && createTree(entries),
    manifests,
    env: manifests.length > 0 ? mergeVariables(manifests.map(({ env }) => env)) : record?.env,
  };
}
