import { UserError } from "../errors.ts";
import { type Account, openAccount } from "../publish/aws.ts";
import { type Listed, listVersions } from "../publish/history.ts";
import type { Place } from "../publish/places.ts";
import { getVersion } from "../publish/versions.ts";
import type { Reporter } from "../reporter.ts";
import type { Outcome } from "../ui/output.ts";
import { bold, dim, yellow } from "../ui/style.ts";
import { table } from "../ui/table.ts";
import { printable } from "../ui/text.ts";
import { type AwsFlags, selectPlaces } from "./aws-flags.ts";
import { parseNumber } from "./flags.ts";

interface Flags extends AwsFlags {
  name?: string[];
  limit?: string;
  all?: boolean;
}

interface History extends Place {
  versions: Listed[];
  more: boolean;
  /** Of the newest version. Numbers advance separately in each region, so only this compares. */
  codeSha256?: string;
  error?: UserError;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const limit = flags.all
    ? Infinity
    : (parseNumber("--limit", flags.limit, { min: 1, max: 1_000_000 }) ?? 5);
  const account = openAccount(flags.profile);
  const places = await selectPlaces(names, flags, account);
  const histories = await reporter.step("Reading what is published", () =>
    Promise.all(places.map((place) => read(place, limit, account))),
  );

  const layers = [...new Set(histories.map(({ name }) => name))].map((name) => {
    const regions = histories.filter((history) => history.name === name);
    return {
      name,
      regions,
      regionsDiffer:
        new Set(regions.filter(({ error }) => !error).map(({ codeSha256 }) => codeSha256)).size > 1,
    };
  });
  const errors = histories.flatMap(({ error }) => error ?? []);
  const text = layers.map(({ name, regions, regionsDiffer }) => {
    const heading =
      bold(name) + (regionsDiffer ? yellow("  the regions' newest versions differ") : "");
    return `${heading}\n${table(["Region", "Version", "Created", "Hash", "Description"], regions.flatMap(rows))}`;
  });
  const drifted = layers.some(({ regionsDiffer }) => regionsDiffer);
  return {
    json: { layers },
    text: text.join("\n\n"),
    errors,
    failed: errors.length > 0,
    next: drifted ? "layerkit publish --dry-run" : "layerkit prune --keep 5 --dry-run",
  };
}

async function read(place: Place, limit: number, account: Account): Promise<History> {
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

function rows({ region, versions, more, codeSha256 = "", error }: History): string[][] {
  if (versions.length === 0) return [[region, dim(error ? "failed" : "none")]];
  const listed = versions.map(({ version, created, description }, index) => [
    index === 0 ? region : "",
    String(version),
    created.slice(0, 16).replace("T", " "),
    index === 0 ? codeSha256.slice(0, 8) : "",
    printable(description),
  ]);
  return more ? [...listed, ["", dim("…"), dim("--all shows all")]] : listed;
}
