// A stand-in for GitHub. A job's `run` steps really run, in an empty folder; its actions are copies of files.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { execa } from "execa";
import { parse } from "yaml";
import { runnerFiles } from "../../support/actions.ts";
import { testEnv } from "../../support/cli.ts";
import { remove, tempFolder } from "../../support/project.ts";
import { reply, serve } from "../../support/server.ts";
import { fill, fillAll, shouldRun } from "./expressions.ts";

const TOKEN = "job-token";
const DAY = 24 * 60 * 60_000;

/** Tests may set `day`, `isDown`, `defaultBranch` and `testsOn`, the architectures whose test jobs are run. */
export async function fakeGitHub(repository, env) {
  const workflow = parse(readFileSync(join(repository, ".github/workflows/layers.yml"), "utf8"));
  const github = {
    workflow,
    day: 0,
    isDown: false,
    defaultBranch: "trunk",
    testsOn: ["x86_64"],
    runs: [],
    commits: [],
  };
  const { url } = await serve((request, _body, response) => reply(response, ...answer(github, request)));
  const shared = { ...testEnv, ...env, CI: "true", GITHUB_API_URL: url, GITHUB_REPOSITORY: "owner/name" };

  /** Commits the repository's files as they are now. */
  github.commit = (parent = github.commits.at(-1)) => {
    const sha = `sha${github.commits.length}`;
    const commit = { sha, history: [sha, ...(parent?.history ?? [])], folder: tempFolder() };
    const isTracked = (path) => !/^(node_modules|dist|\.yarn)$/.test(basename(path));
    cpSync(repository, commit.folder, { recursive: true, filter: isTracked });
    github.commits.push(commit);
    return commit;
  };
  github.trigger = ({ event = "push", ref = `refs/heads/${github.defaultBranch}`, commit = github.commit() } = {}) =>
    newRun(github, { event, ref, commit }, shared);
  return github;
}

function newRun(github, { event, ref, commit }, shared) {
  const { jobs } = github.workflow;
  const number = github.runs.length + 1;
  const record = {
    id: 1000 + number,
    workflow_id: 7,
    run_number: number,
    event,
    head_sha: commit.sha,
    created_at: new Date(github.day * DAY + number * 1000).toISOString(),
    html_url: `run-${number}`,
    conclusion: null,
  };
  const run = { record, commit, attempts: [], artifacts: new Map(), runners: [] };
  github.runs.unshift(run);
  const needs = {};
  const context = {
    github: { event_name: event, ref, token: TOKEN, event: { repository: { default_branch: github.defaultBranch } } },
    vars: { AWS_REGION: shared.AWS_REGION },
    needs,
  };
  // A runner's workspace has the same path in every job.
  const workspace = join(tempFolder(), "workspace");

  async function start(name, { matrix = {}, env } = {}) {
    const isReady = [jobs[name].needs ?? []].flat().every((needed) => needs[needed]);
    if (!isReady || !shouldRun(jobs[name].if, context)) return undefined;
    run.runners.push({ job: name, label: fill(jobs[name]["runs-on"], { matrix }) });
    remove(workspace);
    mkdirSync(workspace);
    const variables = { ...shared, ...env, GITHUB_RUN_ID: String(record.id), GITHUB_SHA: commit.sha };
    const outputs = await runJob(jobs[name], { github, run, workspace, variables }, { ...context, matrix });
    needs[name] = { outputs };
    return outputs;
  }

  /** A job has succeeded only if it has for each entry of its matrix. */
  async function startEach(name, isWanted) {
    const entries = JSON.parse(fill(jobs[name].strategy.matrix.include.replace("fromJSON", ""), context));
    try {
      for (const matrix of entries.filter(isWanted)) await start(name, { matrix });
    } catch (error) {
      delete needs[name];
      throw error;
    }
  }

  /** Runs the plan and every build, or reruns only the builds of one layer. Then it runs the tests. */
  run.build = async (layer) => {
    if (!layer && !(await start("plan"))) return void Object.assign(record, { conclusion: "skipped" });
    await startEach("build", (matrix) => !layer || matrix.layer === layer);
    await startEach("test", ({ arch }) => github.testsOn.includes(arch));
  };
  /** Gives the job's outputs, or `undefined` if it is skipped. */
  run.publish = (env) => start("publish", { env });
  return run;
}

async function runJob(job, { github, run, workspace, variables }, given) {
  const { env: workflowEnv, defaults } = github.workflow;
  const temp = tempFolder({ path: "" });
  const context = { ...given, runner: { temp }, steps: {} };
  const attempt = { steps: [] };
  run.attempts.push(attempt);

  async function runScript(step) {
    const { shell, "working-directory": folder } = { ...defaults.run, ...step };
    const files = runnerFiles();
    const script = join(temp, "script");
    writeFileSync(script, fill(step.run, context));
    const line = shell === "bash" ? "bash --noprofile --norc -eo pipefail {0}" : shell;
    const [program, ...args] = line.split(" ").map((word) => (word === "{0}" ? script : word));
    await execa(program, args, {
      cwd: join(workspace, folder),
      extendEnv: false,
      env: {
        ...variables,
        ...files.env,
        ...fillAll({ ...workflowEnv, ...step.env }, context),
        GITHUB_WORKSPACE: workspace,
        RUNNER_TEMP: temp,
        GITHUB_PATH: join(temp, "path"),
        PATH: readFileSync(join(temp, "path"), "utf8").replaceAll("\n", ":") + variables.PATH,
      },
    });
    if (step.id) context.steps[step.id] = { outputs: files.outputs() };
  }

  let failure;
  for (const step of job.steps) {
    // GitHub gives a skipped step a time too.
    const result = { name: step.name ?? "Run", started_at: run.record.created_at, conclusion: "skipped" };
    attempt.steps.push(result);
    if (!shouldRun(step.if, context, Boolean(failure))) continue;
    try {
      const action = ACTIONS[step.uses?.replace(/@.*/, "")];
      if (step.run) await runScript(step);
      else action?.(fillAll(step.with, context), { run, workspace, day: github.day });
      result.conclusion = "success";
    } catch (error) {
      result.conclusion = "failure";
      failure ??= error;
    }
  }
  if (failure) throw failure;
  return fillAll(job.outputs, context);
}

const ACTIONS = {
  "actions/checkout": (_inputs, { run, workspace }) => cpSync(run.commit.folder, workspace, { recursive: true }),

  // The jobs use this machine's Pythons, so it only notes what was asked for.
  "actions/setup-python": (inputs, { run }) => {
    run.runners.at(-1).pythons = inputs["python-version"].split("\n");
  },

  "actions/upload-artifact"({ name, path, overwrite, "retention-days": days = 90 }, { run, workspace, day }) {
    const source = resolve(workspace, path);
    if (!existsSync(source)) return;
    if (run.artifacts.has(name) && overwrite !== "true") throw new Error(`The artifact ${name} exists already.`);
    const folder = tempFolder();
    const files = statSync(source).isFile() ? [source] : readdirSync(source).map((file) => join(source, file));
    for (const file of files) cpSync(file, join(folder, basename(file)), { recursive: true });
    run.artifacts.set(name, { folder, expires: day + Number(days) });
  },

  "actions/download-artifact"({ name, pattern, path }, { run, workspace, day }) {
    const found = [...run.artifacts].filter(
      ([other, { expires }]) => day < expires && (name ? other === name : other.startsWith(pattern.slice(0, -1))),
    );
    if (name && found.length === 0) throw new Error(`There is no artifact ${name}.`);
    for (const [, { folder }] of found) cpSync(folder, resolve(workspace, path), { recursive: true });
  },
};

/** The status and body for the few calls of GitHub's REST API that the workflow makes. */
function answer({ isDown, runs, commits, workflow }, request) {
  if (isDown) return [502, {}];
  const { pathname, searchParams: query } = new URL(request.url, "http://127.0.0.1");
  const path = pathname.replace("/repos/owner/name/", "");
  const scope = path.startsWith("compare/") ? "contents" : "actions";
  if (request.headers.authorization !== `Bearer ${TOKEN}` || !workflow.jobs.publish.permissions[scope])
    return [403, {}];
  const [size, number] = [Number(query.get("per_page") ?? 30), Number(query.get("page") ?? 1)];
  const page = (items) => items.slice((number - 1) * size, number * size);

  if (path === "actions/workflows/7/runs") return [200, { workflow_runs: page(runs.map(({ record }) => record)) }];
  for (const { record, attempts } of runs) {
    if (path === `actions/runs/${record.id}`) return [200, record];
    if (path === `actions/runs/${record.id}/jobs`)
      return [200, { jobs: page(query.get("filter") === "all" ? attempts : attempts.slice(-1)) }];
  }
  const [base, head] = path
    .replace("compare/", "")
    .split("...")
    .map((sha) => commits.find((commit) => commit.sha === sha));
  if (!base || !head || base.history.at(-1) !== head.history.at(-1)) return [404, {}];
  if (base === head) return [200, { status: "identical" }];
  if (head.history.includes(base.sha)) return [200, { status: "ahead" }];
  return [200, { status: base.history.includes(head.sha) ? "behind" : "diverged" }];
}
