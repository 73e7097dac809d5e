# Builds, checks and tests every layer on pull requests, and publishes from the default branch.
# It needs two repository variables: AWS_ROLE_ARN, a role that trusts GitHub's OIDC provider, and AWS_REGION.
name: Layers

on:
  pull_request:
  push:
    # A filter cannot say "the default branch", so the plan job stops the others.
    branches: ["**"]
  workflow_dispatch:

permissions: {}

# install-variables
defaults:
  run:
    shell: bash
    working-directory: "project-folder"

jobs:
  plan:
    if: github.event_name == 'pull_request' || github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
    runs-on: ubuntu-24.04
    permissions:
      contents: read
    outputs:
      matrix: ${{ steps.list.outputs.matrix }}
      test-matrix: ${{ steps.list.outputs.test-matrix }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          package-manager-cache: false
      - run: install-command
      - id: list
        run: |
          listed=$(layerkit-command list --json)
          echo "matrix=$(jq --compact-output .matrix <<< "$listed")" >> "$GITHUB_OUTPUT"
          echo "test-matrix=$(jq --compact-output .testMatrix <<< "$listed")" >> "$GITHUB_OUTPUT"
      # For the publish job, which must run no install scripts. tar keeps links and modes.
      - if: github.event_name != 'pull_request'
        run: |
          cd "$GITHUB_WORKSPACE"
          mkdir --parents module-folders
          tar --create --file "$RUNNER_TEMP/cli.tar" module-folders
      - if: github.event_name != 'pull_request'
        uses: actions/upload-artifact@v7
        with:
          name: cli
          path: ${{ runner.temp }}/cli.tar
          overwrite: true
          # A rerun can make new zips for as long as GitHub allows reruns.
          retention-days: 30

  build:
    needs: plan
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(needs.plan.outputs.matrix) }}
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/cache@v6
        with:
          path: ~/.cache/layerkit/toolchains
          key: layerkit-${{ matrix.runner }}-${{ matrix.layer }}-${{ matrix.arch }}-${{ hashFiles(lockfile-patterns, 'project-folder/layerkit.json', 'project-folder/layers/*/layer.json') }}
      - run: install-command
      # The runner has Rust, but neither the other target nor a linker for Lambda's glibc.
      - if: matrix.rustTarget
        run: |
          cd "layers/$LAYER"
          rustup target add "$TARGET"
          python3 -m venv "$RUNNER_TEMP/zig"
          "$RUNNER_TEMP/zig/bin/pip" install cargo-zigbuild==0.24.1
          echo "$RUNNER_TEMP/zig/bin" >> "$GITHUB_PATH"
        env:
          LAYER: ${{ matrix.layer }}
          TARGET: ${{ matrix.rustTarget }}
      - run: |
          layerkit-command build "$LAYER" --arch "$ARCH"
        env:
          LAYER: ${{ matrix.layer }}
          ARCH: ${{ matrix.arch }}
      - uses: actions/upload-artifact@v7
        with:
          name: layer-${{ matrix.layer }}-${{ matrix.arch }}
          path: "project-folder/dist"
          compression-level: 0
          overwrite: true
          retention-days: 7

  test:
    needs: [plan, build]
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(needs.plan.outputs.test-matrix) }}
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          package-manager-cache: false
      - run: install-command
      - if: matrix.pythonVersions[0]
        uses: actions/setup-python@v7
        with:
          # One on each line.
          python-version: ${{ join(matrix.pythonVersions, fromJSON('"\n"')) }}
          allow-prereleases: true
      # Ubuntu forbids the user namespaces that hide the runner's libraries and network from a layer.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      # All of the zips, since a layer may need others beside it.
      - uses: actions/download-artifact@v8
        with:
          pattern: layer-*
          merge-multiple: true
          path: "project-folder/dist"
      - name: Check that no zip has expired
        env:
          MATRIX: ${{ needs.plan.outputs.matrix }}
        run: |
          jq --raw-output '.[] | "\(.layer)-\(.arch).zip"' <<< "$MATRIX" | while read -r zip; do
            if [ ! -f "dist/$zip" ]; then
              echo "::error::$zip is no longer kept. Choose Re-run all jobs."
              exit 1
            fi
          done
      - run: |
          layerkit-command test --no-build --arch "$ARCH"
        env:
          ARCH: ${{ matrix.arch }}

  publish:
    if: github.event_name != 'pull_request'
    needs: [plan, build, test]
    runs-on: ubuntu-24.04
    # Two publishes at once could each make a version. Without `queue`, a job that arrives
    # cancels the one that is waiting, which may be of a newer commit.
    concurrency:
      group: publish-layers
      queue: max
    permissions:
      actions: read
      contents: read
      id-token: write
    outputs:
      arns: ${{ steps.publish.outputs.arns }}
    steps:
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          package-manager-cache: false
      # Jobs queue in the order of arrival, so a slow build or a rerun can come after a newer commit.
      # To be behind the branch's head is no reason to stop: the head may never publish.
      - id: order
        name: Give way to a newer commit that has published
        working-directory: .
        shell: node {0}
        env:
          TOKEN: ${{ github.token }}
        run: |
          import { appendFileSync } from "node:fs";
          const { GITHUB_API_URL, GITHUB_OUTPUT, GITHUB_REPOSITORY, GITHUB_RUN_ID, GITHUB_SHA, TOKEN } = process.env;

          async function get(path, ifMissing) {
            const url = `${GITHUB_API_URL}/repos/${GITHUB_REPOSITORY}/${path}`;
            const reply = await fetch(url, { headers: { authorization: `Bearer ${TOKEN}` } });
            if (reply.status === 404 && ifMissing) return ifMissing;
            if (!reply.ok) throw new Error(`GitHub answered ${reply.status} for ${url}. Rerun this job.`);
            return reply.json();
          }
          async function* list(path, key, query = {}) {
            for (let page = 1; ; page++) {
              const items = (await get(`${path}?${new URLSearchParams({ ...query, per_page: 100, page })}`))[key];
              yield* items;
              if (items.length < 100) return;
            }
          }
          // In any attempt, and even if it failed: it may have made some of its versions.
          async function beganToPublish(run) {
            if (run.event === "pull_request" || run.conclusion === "skipped") return false;
            for await (const { steps = [] } of list(`actions/runs/${run.id}/jobs`, "jobs", { filter: "all" })) {
              const step = steps.find(({ name }) => name === "Publish the layers");
              if (step?.started_at && step.conclusion !== "skipped") return true;
            }
            return false;
          }
          // Git's history decides. After a forced push it cannot, and the later run wins.
          async function isNewer(run, own) {
            const { status } = await get(`compare/${GITHUB_SHA}...${run.head_sha}?per_page=1`, { status: "diverged" });
            return status === "ahead" || (status === "diverged" && run.run_number > own.run_number);
          }
          async function findNewer(own) {
            for await (const run of list(`actions/workflows/${own.workflow_id}/runs`, "workflow_runs")) {
              if (run.id === own.id || !(await beganToPublish(run))) continue;
              if (await isNewer(run, own)) return run;
              // Runs that start close together may be out of order. Earlier ones made this check themselves.
              if (Date.parse(own.created_at) - Date.parse(run.created_at) > 5 * 60_000) return;
            }
          }

          const newer = await findNewer(await get(`actions/runs/${GITHUB_RUN_ID}`));
          if (newer) console.log(`::notice::Nothing is published, since a newer commit came first: ${newer.html_url}`);
          else appendFileSync(GITHUB_OUTPUT, "newest=true\n");
      - if: steps.order.outputs.newest
        uses: actions/download-artifact@v8
        with:
          name: cli
          path: ${{ runner.temp }}
      - if: steps.order.outputs.newest
        uses: actions/download-artifact@v8
        with:
          pattern: layer-*
          merge-multiple: true
          path: "project-folder/dist"
      - if: steps.order.outputs.newest
        name: Unpack layerkit, and check that no zip has expired
        working-directory: .
        env:
          MATRIX: ${{ needs.plan.outputs.matrix }}
        run: |
          tar --extract --file "$RUNNER_TEMP/cli.tar"
          # Nothing is checked out, so this marks the project's folder.
          mkdir --parents "./project-folder/layers"
          jq --raw-output '.[] | "\(.layer)-\(.arch).zip"' <<< "$MATRIX" | while read -r zip; do
            if [ ! -f "project-folder/dist/$zip" ]; then
              echo "::error::$zip is no longer kept. Choose Re-run all jobs."
              exit 1
            fi
          done
      - if: steps.order.outputs.newest
        uses: aws-actions/configure-aws-credentials@v6
        with:
          role-to-assume: ${{ vars.AWS_ROLE_ARN }}
          aws-region: ${{ vars.AWS_REGION }}
      - if: steps.order.outputs.newest
        id: publish
        # Older runs look for this name.
        name: Publish the layers
        run: |
          layerkit-command publish --no-build
      - if: always() && steps.order.outputs.newest
        uses: actions/upload-artifact@v7
        with:
          name: published
          path: "project-folder/dist/published.json"
          overwrite: true
