import { builtArtifacts } from "../artifact/prebuilt.ts";
import { type Job, jobsFor } from "../project/jobs.ts";
import { selectSubjects } from "../project/subjects.ts";
import { knownRuntime } from "../sandbox/resolve.ts";
import { parseArchitectures } from "./architectures.ts";
import { buildChecked } from "./build-checked.ts";
import { defineApi } from "./define.ts";
import { testZips } from "./test-run.ts";
import type { TestOptions, TestResult } from "./test-types.ts";
import { type Build, layerZips, outsideZip } from "./test-zips.ts";

export const test = defineApi<TestOptions, TestResult>(
  { layers: "list", runtime: "list", arch: "list", build: "flag", offline: "flag" },
  async (options, { cwd, reporter }) => {
    const { offline } = options;
    const architectures = parseArchitectures(options.arch);
    const runtimes = options.runtime?.map(knownRuntime);
    const subjects = await selectSubjects(cwd, options.layers);
    const layers = subjects.flatMap(({ layer }) => layer ?? []);

    const fromDist = async ({ layer, target }: Job) => {
      const wanted = target === "any" ? architectures : [target];
      return builtArtifacts(layer.projectRoot, [layer.name], wanted, [layer], reporter);
    };
    const build: Build = async (jobs) =>
      options.build === false
        ? (await Promise.all(jobs.map(fromDist))).flat()
        : buildChecked(jobs, { reporter, offline });
    const jobs = layers.length > 0 ? jobsFor(layers, architectures) : [];
    const zips = await layerZips(jobs, await build(jobs), build);
    for (const { path } of subjects) if (path) zips.push(await outsideZip(path));

    const asked = options.arch && architectures;
    const results = await testZips(zips, { runtimes, architectures: asked, reporter, offline });
    return { ok: results.every(({ status }) => status !== "failed"), results };
  },
);
