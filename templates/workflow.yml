# Builds and checks every layer on pull requests, and publishes from main.
# It needs two repository variables: AWS_ROLE_ARN, a role that trusts GitHub's OIDC provider, and AWS_REGION.
name: Layers

on:
  pull_request:
  push:
    branches: [main]

permissions: {}

defaults:
  run:
    shell: bash
    working-directory: "project-folder"

jobs:
  plan:
    runs-on: ubuntu-24.04
    permissions:
      contents: read
    outputs:
      matrix: ${{ steps.list.outputs.matrix }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - run: npm ci
      - id: list
        run: |
          listed=$(node_modules/.bin/layerkit list --json)
          echo "matrix=$(jq --compact-output .matrix <<< "$listed")" >> "$GITHUB_OUTPUT"
      # For the publish job, which must run no install scripts. tar keeps links and modes.
      - run: tar --create --file "$RUNNER_TEMP/cli.tar" node_modules
      - uses: actions/upload-artifact@v4
        with:
          name: cli
          path: ${{ runner.temp }}/cli.tar
          retention-days: 1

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
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/cache@v4
        with:
          path: ~/.cache/layerkit/toolchains
          key: layerkit-${{ matrix.runner }}-${{ matrix.layer }}-${{ matrix.arch }}-${{ hashFiles('project-folder/*lock*', 'project-folder/layerkit.json', 'project-folder/layers/*/layer.json') }}
      - run: npm ci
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
      - run: node_modules/.bin/layerkit build "$LAYER" --arch "$ARCH"
        env:
          LAYER: ${{ matrix.layer }}
          ARCH: ${{ matrix.arch }}
      - uses: actions/upload-artifact@v4
        with:
          name: layer-${{ matrix.layer }}-${{ matrix.arch }}
          path: "project-folder/dist"
          compression-level: 0
          retention-days: 7

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-24.04
    # Two publishes at once could each make a version.
    concurrency:
      group: publish-layers
      cancel-in-progress: false
    permissions:
      id-token: write
    outputs:
      arns: ${{ steps.publish.outputs.arns }}
    steps:
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/download-artifact@v5
        with:
          name: cli
          path: ${{ runner.temp }}
      - uses: actions/download-artifact@v5
        with:
          pattern: layer-*
          merge-multiple: true
          path: "project-folder/dist"
      - run: tar --extract --file "$RUNNER_TEMP/cli.tar"
      - uses: aws-actions/configure-aws-credentials@v5
        with:
          role-to-assume: ${{ vars.AWS_ROLE_ARN }}
          aws-region: ${{ vars.AWS_REGION }}
      - id: publish
        run: node_modules/.bin/layerkit publish --no-build
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: published
          path: "project-folder/dist/published.json"
