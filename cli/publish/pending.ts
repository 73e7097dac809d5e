import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import type { BuildRecord } from "../artifact/record.ts";
import { UserError } from "../errors.ts";
import { plural } from "../format.ts";
import type { Reporter } from "../reporter.ts";
import type { Region } from "./aws/account.ts";
import { eachVersion, suits } from "./history.ts";
import { backoffMs, TIMING } from "./timing.ts";
import { getVersion, type Version } from "./versions.ts";

// Lambda makes a version for every request, and may do so long after the connection broke. So a
// request is noted in dist/ until its outcome is known, and no run sends another until then.

const pendingSchema = z.object({
  codeSha256: z.string(),
  /** The number of the newest version before the request. */
  after: z.number(),
  sentAt: z.iso.datetime(),
});

export type Pending = z.output<typeof pendingSchema>;

export interface Waiting {
  /** Where requests are noted. */
  dist: string;
  waitMs: number;
  reporter: Reporter;
}

export function pendingFile(dist: string, { publish, arch }: BuildRecord, region: string): string {
  return join(dist, `.pending.${encodeURIComponent(publish.name)}.${arch}.${region}`);
}

// These are synchronous, so that they cannot overtake each other or the request's last bytes.
export function notePending(file: string, pending: Pending): void {
  writeFileSync(file, `${JSON.stringify(pending)}\n`);
}

export function clearPending(file: string): void {
  rmSync(file, { force: true });
}

function readPending(file: string): Pending | undefined {
  try {
    return pendingSchema.parse(JSON.parse(readFileSync(file, "utf8")));
  } catch {
    // A run that was killed while it wrote the note had not sent the request's end yet.
    return undefined;
  }
}

/** Returns once a request of an earlier run has made its version, or counts as lost. */
export async function settleEarlierRequest(
  record: BuildRecord,
  region: Region,
  waiting: Waiting,
): Promise<void> {
  const file = pendingFile(waiting.dist, record, region.name);
  const pending = readPending(file);
  if (!pending) return;
  const waitMs = Math.min(waiting.waitMs, msUntilLost(pending));
  const version = await waitForVersion(record, region, pending, { ...waiting, waitMs });
  if (!version && msUntilLost(pending) > 0)
    throw outcomeUnknown(record, region, pending, "An earlier run got no clear answer.");
  clearPending(file);
}

/** Looks with growing pauses, and at least once. */
export async function waitForVersion(
  record: BuildRecord,
  region: Region,
  pending: Pending,
  { waitMs, reporter }: Waiting,
): Promise<Version | undefined> {
  const { name } = record.publish;
  const deadline = Date.now() + waitMs;
  for (let looks = 1; ; looks++) {
    const isLast = Date.now() >= deadline;
    // The region may be failing for the same reason that the request did.
    const version = await findVersion(region, record, pending).catch((error) => {
      if (isLast) throw error;
    });
    if (version || isLast) return version ?? undefined;
    if (looks === 1)
      reporter.note(
        `${region.name} may still be storing ${name}. Waiting up to ${seconds(waitMs)} for it.`,
      );
    await sleep(Math.max(0, Math.min(backoffMs(looks), deadline - Date.now())));
  }
}

async function findVersion(
  region: Region,
  { publish: { name }, arch }: BuildRecord,
  { after, codeSha256 }: Pending,
): Promise<Version | undefined> {
  for await (const listed of eachVersion(region, name, 1)) {
    if (listed.version <= after) break;
    // One name may hold the very same zip for the other architecture.
    if (!suits(listed.architectures, arch)) continue;
    const version = await getVersion(region, name, listed.version);
    if (version?.codeSha256 === codeSha256) return version;
  }
  return undefined;
}

export function outcomeUnknown(
  { publish }: BuildRecord,
  region: Region,
  pending: Pending,
  reason: string,
): UserError {
  return new UserError(
    "outcome-unknown",
    `It is not known whether ${region.name} stored ${publish.name}. ${reason}`,
    `Run the command again in this folder. It takes the version if one appears, and sends the zip again only if there is none in ${seconds(msUntilLost(pending))} from now.`,
  );
}

function msUntilLost({ sentAt }: Pending): number {
  // The absolute value, in case the clock has been set back.
  return Math.max(0, TIMING.requestLost - Math.abs(Date.now() - Date.parse(sentAt)));
}

function seconds(ms: number): string {
  return plural(Math.ceil(ms / 1000), "second");
}
