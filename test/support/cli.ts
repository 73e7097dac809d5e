import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";

export const repoRoot = fileURLToPath(new URL("../..", import.meta.url));
export const binary = join(repoRoot, "lib/cli/main.js");

const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(AWS_|GITHUB_|LAYERKIT_|FORCE_COLOR|npm_(?!config_))/.test(name),
);

/** An environment in which nothing can reach AWS or find the developer's credentials. */
export const testEnv = {
  ...Object.fromEntries(inherited),
  NO_COLOR: "1",
  LAYERKIT_CACHE_DIR: join(repoRoot, ".cache/layerkit"),
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  AWS_ACCESS_KEY_ID: "testing",
  AWS_SECRET_ACCESS_KEY: "testing",
  AWS_ENDPOINT_URL: "http://127.0.0.1:1",
  AWS_CONFIG_FILE: join(repoRoot, ".cache/no-aws-config"),
  AWS_SHARED_CREDENTIALS_FILE: join(repoRoot, ".cache/no-aws-credentials"),
};

/** Runs the real binary, or a copy at `main`. It does not throw on failure; a variable set to `undefined` is unset. */
export function layerkit(cwd, args, { env, main = binary, ...options } = {}) {
  return execa(process.execPath, [main, ...args], {
    cwd,
    env: { ...testEnv, ...env },
    extendEnv: false,
    reject: false,
    ...options,
  });
}

/** Runs it with `--json`, and returns the document if the exit status is the expected one. */
export async function layerkitJson(cwd, args, { exitCode = 0, ...options } = {}) {
  const result = await layerkit(cwd, [...args, "--json"], options);
  if (result.exitCode !== exitCode) {
    throw new Error(`layerkit ${args.join(" ")} exited ${result.exitCode}\n${result.stderr}\n${result.stdout}`);
  }
  return JSON.parse(result.stdout);
}

/** Any runtime is deprecated one day, so a test that expects no findings must leave that warning out. */
export const withoutDeprecations = (findings) => findings.filter(({ rule }) => rule !== "deprecated-runtime");

/** Tests that start a layer's Linux executables directly can do so only on Linux. */
export const onLinux = process.platform === "linux";
/** Windows has no `sh`, no exec bits and no signals that a process can catch. */
export const onWindows = process.platform === "win32";
export const hostArch = process.arch === "arm64" ? "arm64" : "x86_64";

/** Builds one layer for the host's architecture, and returns that artifact. */
export async function buildOne(cwd, options, ...args) {
  return (await layerkitJson(cwd, ["build", "--arch", hostArch, ...args], options)).artifacts[0];
}
