name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          cache: npm
      - run: npm ci
      - run: npm run lint
      - run: npm run typecheck

  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          # Stock Ubuntu forbids user namespaces, so the local Lambda runs once without and once with them.
          - { os: ubuntu-24.04, node: 20 }
          - { os: ubuntu-24.04, node: 24, namespaces: true }
          - { os: macos-latest, node: 24 }
          - { os: windows-latest, node: 24 }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - if: matrix.namespaces
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm ci
      # A Bun executable, npm packages and scripts, for both architectures and through the checks.
      - run: node lib/cli/main.js build log-shipper node-runtime http-monitor python-streaming
      - run: npm run demo
      - run: npm test

  interop:
    strategy:
      fail-fast: false
      matrix:
        suite:
          - javascript
          - python
          - npm
          - compiled
          - templates
          - extensions
          - sandbox
          - publish
          - formats
          - terminal
          - windows
          - linters
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 20
          cache: npm
      # Ubuntu forbids the user namespaces that give the local Lambda a real /opt.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm ci
      - run: npm run test:interop -- "$SUITE"
        env:
          SUITE: ${{ matrix.suite }}
