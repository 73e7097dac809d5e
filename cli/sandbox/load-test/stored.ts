import { readFile, writeFile } from "node:fs/promises";
import { cachePath } from "../../cache/kinds.ts";
import { sha256 } from "../../system/hash.ts";
import { writeAtomically } from "../../system/temporary.ts";
import type { Verdict } from "./types.ts";

/** The verdicts for `inputs`, from the cache or else from `run`. */
export async function storedVerdicts(
  inputs: unknown,
  run: () => Promise<Verdict[]>,
): Promise<{ verdicts: Verdict[]; cached: boolean }> {
  const file = cachePath(`tests/${sha256(JSON.stringify(inputs)).slice(0, 32)}`);
  const stored = await readFile(file, "utf8")
    .then(JSON.parse)
    .catch(() => undefined);
  if (Array.isArray(stored)) return { verdicts: stored, cached: true };
  const verdicts = await run();
  // A cache that cannot be written is no reason to fail.
  if (verdicts.every(isLasting))
    await writeAtomically(file, (draft) => writeFile(draft, JSON.stringify(verdicts))).catch(
      () => {},
    );
  return { verdicts, cached: false };
}

/** A timeout may pass next time, and what this machine lacks may be installed. */
function isLasting({ status, certain, reason }: Verdict): boolean {
  if (status === "skipped") return Boolean(reason?.startsWith("It has no root entry"));
  return status === "passed" || Boolean(certain);
}
