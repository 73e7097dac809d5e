import type { Claims } from "../../artifact/claims.ts";
import { type Finding, finding } from "../../artifact/finding.ts";
import { formatBytes, parseBytes } from "../../format.ts";
import { LIMITS, MB } from "../../lambda/limits.ts";
import { findRuntime, RUNTIME_IDS } from "../../lambda/runtimes.ts";
import { nearest } from "../../suggest.ts";
import { type Entry, totalSize } from "../../zip/entry.ts";
import { largest } from "../sizes.ts";

const LITTLE_ROOM_BYTES = 10 * MB;
const SHRINK = 'Leave out what is not needed, with "exclude".';

export function* unzippedSize(entries: readonly Entry[], { check }: Claims): Iterable<Finding> {
  const bytes = totalSize(entries);
  const room = LIMITS.unzippedBytes - bytes;
  if (!entries.some(({ type }) => type === "file")) {
    yield finding(
      "empty",
      "error",
      "",
      "The layer has no files, and Lambda refuses an empty zip.",
      'Give its layer.json a "build" or "files".',
    );
  }
  if (room < LITTLE_ROOM_BYTES) {
    const outcome =
      room > 0
        ? `which leaves ${formatBytes(room)} for the function and its other layers`
        : `and Lambda refuses ${formatBytes(LIMITS.unzippedBytes)} or more`;
    yield finding(
      "unzipped-size",
      room > 0 ? "warning" : "error",
      "",
      `It unzips to ${formatBytes(bytes)}, ${outcome}. ${largest(entries)}`,
      SHRINK,
    );
  }
  yield* overBudget("unzipped", bytes, check?.budget?.unzipped, entries);
}

export function* zippedSize(
  bytes: number,
  entries: readonly Entry[],
  { check, hasBucket }: Claims,
): Iterable<Finding> {
  if (bytes >= LIMITS.directUploadBytes && !hasBucket) {
    yield finding(
      "zipped-size",
      "warning",
      "",
      `The zip is ${formatBytes(bytes)}; from ${formatBytes(LIMITS.directUploadBytes)} up, Lambda takes one only from S3. ${largest(entries)}`,
      'Name a bucket in "publish.bucket", or make it smaller.',
    );
  }
  yield* overBudget("zipped", bytes, check?.budget?.zipped, entries);
}

function* overBudget(
  state: string,
  bytes: number,
  budget: string | number | undefined,
  entries: readonly Entry[],
): Iterable<Finding> {
  if (budget === undefined || bytes <= parseBytes(budget)) return;
  yield finding(
    "budget",
    "error",
    "",
    `It is ${formatBytes(bytes)} ${state}, over its budget of ${formatBytes(parseBytes(budget))}. ${largest(entries)}`,
    `${SHRINK} Or raise "check.budget.${state}".`,
  );
}

export function* metadata({
  runtimes,
  runtimesAreDefault,
  name,
  description = "",
  license = "",
}: Claims): Iterable<Finding> {
  if (runtimes.length > LIMITS.compatibleRuntimes) {
    yield finding(
      "too-many-runtimes",
      "error",
      "",
      `${runtimes.length} runtimes are declared, and Lambda refuses more than ${LIMITS.compatibleRuntimes}.`,
      "Declare fewer, or none.",
    );
  }
  const today = new Date().toISOString().slice(0, 10);
  for (const id of runtimes) {
    const runtime = findRuntime(id);
    const guess = nearest(id, RUNTIME_IDS);
    if (!runtime) {
      yield finding(
        "unknown-runtime",
        "error",
        "",
        `"${id}" is not a runtime that a function can have.`,
        guess ? `Did you mean "${guess}"?` : "Use an id such as nodejs24.x.",
      );
    } else if (!runtime.deprecation) {
      yield finding(
        "unknown-runtime",
        "warning",
        "",
        `"${id}" is newer than any that layerkit knows. Lambda refuses it unless it exists.`,
        "Check the id.",
      );
    } else if (runtime.deprecation <= today && !runtimesAreDefault) {
      yield finding(
        "deprecated-runtime",
        "warning",
        "",
        `${id} has been deprecated since ${runtime.deprecation}, and gets no more security updates.`,
        "Move to a newer runtime when you can.",
      );
    }
  }
  const invalid = (problem: string): Finding =>
    finding("invalid-metadata", "error", "", `Lambda refuses ${problem}.`, "Change it.");
  if (name !== undefined && !(/^[\w-]+$/.test(name) && name.length <= LIMITS.nameLength)) {
    yield invalid(
      `the name ${JSON.stringify(name)}: it takes up to ${LIMITS.nameLength} letters, digits, - and _`,
    );
  }
  if (description.length > LIMITS.descriptionLength)
    yield invalid(`a description of over ${LIMITS.descriptionLength} characters`);
  if (license.length > LIMITS.licenseLength)
    yield invalid(`a licence of over ${LIMITS.licenseLength} characters`);
}
