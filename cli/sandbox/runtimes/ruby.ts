import { existsSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../installation.ts";
import { run } from "../../system/run.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Settings } from "../settings.ts";
import type { Interpreter } from "./interpreter.ts";
import { nativeModules } from "./native-modules.ts";

const DESCRIBE = `puts RUBY_VERSION, RbConfig.ruby,
  RbConfig::CONFIG.values_at("rubyarchdir", "rubylibprefix", "vendordir"), Gem.default_specifications_dir`;

export async function rubyInterpreter(
  { runtime }: Settings,
  _sdkImports: readonly string[],
  { reporter }: FetchOptions,
): Promise<Interpreter> {
  const failure = {
    code: "missing-tool",
    message: `${runtime.id} cannot be run`,
    fix: "Install Ruby 3 or later.",
  };
  const described = await run("ruby", ["-e", DESCRIBE], { failure });
  const [version = "", executable = "", modules = "", ...folders] = described.split(/\r?\n/);
  if (!version.startsWith(`${runtime.version}.`))
    reporter.warn(`${runtime.id} runs on this machine's Ruby ${version}.`);

  const bootstrap = {
    source: join(packageRoot, "lib", "cli", "bootstrap.rb"),
    path: "/var/runtime/bootstrap.rb",
  };
  if (process.platform === "win32")
    return { binds: [bootstrap], command: [executable, bootstrap.path] };
  // Ruby finds its library by the paths that it was built with, so those folders stay where they are.
  const library = [modules, ...folders].filter((path) => path && existsSync(path));
  const inexact = version.startsWith(`${runtime.version}.`)
    ? undefined
    : `Ruby ${runtime.version} is not installed.`;
  const program = { source: executable, path: "/var/lang/bin/ruby" };
  return {
    binds: [bootstrap, program, ...library.sort().map((path) => ({ source: path, path }))],
    inexact,
    binaries: [program, ...nativeModules(modules)],
    command: [program.path, bootstrap.path],
  };
}
