import type { Claims } from "../artifact/claims.ts";
import type { Finding } from "../artifact/finding.ts";
import type { Architecture, Target } from "../lambda/architectures.ts";
import { type Entry, totalSize } from "../zip/entry.ts";
import { type Content, checkContent, checkZippedSize, readContent, tidy } from "./check.ts";
import { together } from "./rules/together.ts";
import { type Contributor, contributors } from "./sizes.ts";
import { guessRuntimes, guessTarget, readZipOrFolder } from "./third-party-zip.ts";

const SHOWN_CONTRIBUTORS = 8;

/** One zip or folder to check, for one architecture. */
export interface Candidate extends Content {
  label: string;
  /** Set for a zip or folder that is not one of the project's layers. */
  path?: string;
  claims: Claims;
  zippedBytes?: number;
  assumptions: string[];
}

export interface Verdict {
  label: string;
  path?: string;
  arch: Target;
  zippedBytes?: number;
  unzippedBytes: number;
  largest: Contributor[];
  assumptions: string[];
  findings: Finding[];
}

/** What is not given is inferred from the content. */
export async function thirdPartyCandidate(
  path: string,
  label: string,
  given: { target?: Target; runtimes?: readonly string[] },
): Promise<Candidate> {
  const { entries, zippedBytes } = await readZipOrFolder(path);
  const content = readContent(entries);
  const target = given.target
    ? { value: given.target, assumption: "" }
    : guessTarget(content, path);
  const runtimes = given.runtimes
    ? { value: given.runtimes, assumption: "" }
    : guessRuntimes(content);
  const assumptions = [target.assumption, runtimes.assumption].filter(Boolean);
  return {
    ...content,
    label,
    path,
    zippedBytes,
    assumptions,
    claims: {
      target: target.value,
      runtimes: runtimes.value,
      // A folder such as python3.9 names its runtime, but a bootstrap does not.
      runtimesAreDefault: !given.runtimes && content.files.has("bootstrap"),
    },
  };
}

export function judge(candidate: Candidate, neighbours: readonly Entry[] = []): Verdict {
  const { label, path, entries, claims, zippedBytes, assumptions } = candidate;
  const findings = [
    ...checkContent(candidate, claims, neighbours),
    ...checkZippedSize(zippedBytes ?? 0, entries, claims),
  ];
  const largest = contributors(entries).slice(0, SHOWN_CONTRIBUTORS);
  return {
    label,
    path,
    arch: claims.target,
    zippedBytes,
    unzippedBytes: totalSize(entries),
    largest,
    assumptions,
    findings,
  };
}

/**
 * Checks each layer as if the others were in /opt too. Then checks the combination, for each
 * architecture.
 */
export function judgeTogether(candidates: readonly Candidate[]): Verdict[] {
  const targets = [...new Set(candidates.map(({ claims }) => claims.target))];
  const specific = targets.filter((target): target is Architecture => target !== "any");
  const beside = (arch: Target): Candidate[] =>
    candidates.filter(({ claims }) => arch === "any" || [arch, "any"].includes(claims.target));
  const ignore = candidates.flatMap(({ claims }) => claims.check?.ignore ?? []);

  const each = candidates.map((candidate) =>
    judge(
      candidate,
      beside(candidate.claims.target).flatMap((other) =>
        other === candidate ? [] : other.entries,
      ),
    ),
  );
  const combined = (specific.length > 0 ? specific : targets).map((arch): Verdict => {
    const layers = beside(arch);
    const largest = layers.map(({ label, entries }) => ({
      path: label,
      bytes: totalSize(entries),
    }));
    const unzippedBytes = largest.reduce((total, { bytes }) => total + bytes, 0);
    return {
      label: "together",
      arch,
      unzippedBytes,
      largest,
      assumptions: [],
      findings: tidy([...together(layers)], { ignore }),
    };
  });
  return [...each, ...combined];
}
