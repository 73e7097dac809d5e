import type { Artifact } from "../artifact/record.ts";
import { UserError } from "../errors.ts";
import { groupBy } from "../group.ts";
import type { Job } from "../project/jobs.ts";
import type { FetchOptions } from "../toolchains/fetch-options.ts";
import { buildChecked } from "./build-checked.ts";
import { canIsolate, testZips } from "./test-run.ts";
import type { TestedSubject } from "./test-types.ts";
import { layerZips } from "./test-zips.ts";

/** A certain failure stops the publish. Any other is a warning: the test may lack a variable. */
export async function testBeforePublishing(
  jobs: readonly Job[],
  built: readonly Artifact[],
  options: FetchOptions,
): Promise<void> {
  // Without isolation, the layer's code would run with the publisher's files in reach.
  if (!(await canIsolate())) return;
  const zips = await layerZips(jobs, built, (others) => buildChecked(others, options));
  const failed = (await testZips(zips, options)).filter(({ status }) => status === "failed");
  const causes = [...groupBy(failed, ({ layer, subject }) => `${layer} ${subject}`).values()];
  const certain = causes.filter((group) => group.some((each) => each.certain));
  for (const group of causes.filter((each) => !certain.includes(each)))
    options.reporter.warn(`${describe(group)} ${group[0]?.fix}`);
  if (certain.length === 0) return;
  throw new UserError(
    "test-failed",
    certain.map(describe).join("\n"),
    `${certain[0]?.[0]?.fix} To publish all the same, add --no-test.`,
  );
}

function describe(group: readonly TestedSubject[]): string {
  const { subject, layer, reason } = group.find(({ certain }) => certain) ?? group[0] ?? {};
  const runtimes = [...new Set(group.map(({ runtime }) => runtime))].join(", ");
  return `${subject} in ${layer} does not load on ${runtimes}: ${reason}`;
}
