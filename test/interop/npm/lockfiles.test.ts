import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { layerkitJson, withoutDeprecations } from "../../support/cli.ts";
import { engine } from "../../support/engines.ts";
import { packagesIn } from "../../support/packages.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { describingPackage, fakeRegistry, TANGLE } from "../../support/registry.ts";
import { sandboxWith } from "../../support/sandbox.ts";
import { npmPackage } from "../tools/paths.ts";

const script = (path) => [process.execPath, npmPackage(path)];

/** For each package manager: how it names a workspace member, and the command that writes its lockfile. */
const MANAGERS = {
  npm: ["*", async () => ["npm", "install", "--package-lock-only"]],
  "pnpm 8": ["workspace:*", async () => [...script("pnpm8/bin/pnpm.cjs"), "install", "--lockfile-only"]],
  "pnpm 12": ["workspace:*", async () => [npmPackage("@pnpm/exe.linux-x64/pnpm"), "install", "--lockfile-only"]],
  "Yarn 1": ["*", async (url) => [...script("yarn/bin/yarn.js"), "install", "--registry", url]],
  "Yarn 4": [
    "workspace:*",
    async () => [...script("@yarnpkg/cli-dist/bin/yarn.js"), "install", "--mode=update-lockfile"],
  ],
  Bun: ["workspace:*", async () => [await engine("bun"), "install", "--lockfile-only"]],
};

test.each(Object.keys(MANAGERS))("a workspace locked by %s becomes a layer that loads", async (manager) => {
  const [member, command] = MANAGERS[manager];
  const { url, env } = await fakeRegistry(TANGLE);
  const root = tempFolder({
    "package.json": { name: "top", private: true, workspaces: ["packages/*"], dependencies: { tool: "1" } },
    "packages/api/package.json": {
      name: "api",
      version: "1.0.0",
      dependencies: { shared: member, base: "^2.0.0", first: "npm:base@1.0.0", pong: "1", native: "1" },
      devDependencies: { tool: "1" },
    },
    "layers/a/layer.json": { kind: "dependency", build: { with: "npm", from: "../../packages/api" } },
    ".npmrc": `registry=${url}/`,
    ...(manager.startsWith("pnpm") && { "pnpm-workspace.yaml": "packages:\n  - packages/*\n" }),
  });
  writeFiles(
    join(root, "packages/shared"),
    describingPackage({ name: "shared", version: "1.0.0", dependencies: { "@s/old": "1" } }),
  );
  const [program, ...args] = await command(url);
  const quiet = {
    YARN_ENABLE_TELEMETRY: "0",
    YARN_DISABLE_SELF_UPDATE_CHECK: "true",
    DO_NOT_TRACK: "1",
    npm_config_update_notifier: "false",
    pnpm_config_update_notifier: "false",
  };
  const berry = {
    YARN_NPM_REGISTRY_SERVER: url,
    YARN_UNSAFE_HTTP_WHITELIST: "127.0.0.1",
    YARN_ENABLE_IMMUTABLE_INSTALLS: "false",
    YARN_DISABLE_SELF_UPDATE_CHECK: undefined,
  };
  await execa(program, args, {
    cwd: root,
    env: { ...env, ...quiet, ...(manager === "Yarn 4" && berry), HOME: tempFolder(), CI: undefined },
  });

  const { artifacts, findings } = await layerkitJson(root, ["build"], { env });
  expect(withoutDeprecations(findings)).toEqual([]);
  for (const { zip, arch } of artifacts) {
    const names = (await packagesIn(zip)).map((place) => place.replace(/.* > /, ""));
    expect([...new Set(names)].sort()).toEqual([
      "@s/old@1.0.0",
      "base@1.0.0",
      "base@2.0.0",
      "first@1.0.0",
      `native-linux-${arch.replace("86_", "")}-gnu@1.0.0`,
      "native@1.0.0",
      "ping@1.0.0",
      "plugin@1.0.0",
      "pong@1.0.0",
      "shared@1.0.0",
    ]);
  }

  const sandbox = await sandboxWith({
    layers: [artifacts[0].zip],
    code: `import base from "base"; import first from "first"; import shared from "shared";
      const old = shared["@s/old"];
      export const handler = () => [base.is, first.is, old.base.is, old.plugin.base === old.base];`,
  });
  expect(await sandbox.json()).toEqual(["base@2.0.0", "base@1.0.0", "base@1.0.0", true]);
});
