import { type Problem, UserError } from "../errors.ts";
import { groupBy } from "../group.ts";
import { type Account, openAccount } from "../publish/aws/account.ts";
import { listVersions } from "../publish/history.ts";
import type { Place } from "../publish/places.ts";
import { getVersion } from "../publish/versions.ts";
import { AWS_SHAPES, type PlaceOptions } from "./aws-options.ts";
import { defineApi } from "./define.ts";
import { selectPlaces } from "./places.ts";

export interface VersionsOptions extends PlaceOptions {
  /** How many versions in each region. The default is 5. */
  limit?: number;
  all?: boolean;
}

export interface RegionHistory extends Place {
  /** Newest first. */
  versions: {
    version: number;
    arn: string;
    created: string;
    description: string;
    runtimes: string[];
    architectures: string[];
  }[];
  /** Older versions are left out. */
  more: boolean;
  /** Of the newest version. Numbers advance separately in each region, so only this compares. */
  codeSha256?: string;
  error?: Problem;
}

export interface VersionsResult {
  /** False if any region has an `error`. */
  ok: boolean;
  layers: { name: string; regions: RegionHistory[]; regionsDiffer: boolean }[];
}

export const versions = defineApi<VersionsOptions, VersionsResult>(
  { ...AWS_SHAPES, name: "list", limit: { min: 1, max: 1_000_000 }, all: "flag" },
  async (options, { cwd, reporter }) => {
    const limit = options.all ? Infinity : (options.limit ?? 5);
    const account = openAccount(options.profile, reporter);
    const places = await selectPlaces(options, cwd, account);
    const histories = await reporter.step("Reading what is published", () =>
      Promise.all(places.map((place) => readHistory(place, limit, account))),
    );
    const layers = [...groupBy(histories, ({ name }) => name)].map(([name, regions]) => {
      const hashes = regions.filter(({ error }) => !error).map(({ codeSha256 }) => codeSha256);
      return { name, regions, regionsDiffer: new Set(hashes).size > 1 };
    });
    return { ok: histories.every(({ error }) => !error), layers };
  },
);

async function readHistory(place: Place, limit: number, account: Account): Promise<RegionHistory> {
  const region = account.region(place.region);
  try {
    const { versions, more } = await listVersions(region, place.name, limit);
    const newest = versions[0] && (await getVersion(region, place.name, versions[0].version));
    return { ...place, versions, more, codeSha256: newest?.codeSha256 };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { ...place, versions: [], more: false, error };
  }
}
