import { join } from "node:path";
import { packageRoot } from "../../installation.ts";
import { run } from "../../system/run.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Settings } from "../settings.ts";
import type { Interpreter } from "./interpreter.ts";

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
  const described = await run(
    "ruby",
    ["-e", 'puts RUBY_VERSION, RbConfig.ruby, RbConfig::CONFIG["prefix"]'],
    { failure },
  );
  const [version = "", executable = "", prefix = ""] = described.split(/\r?\n/);
  if (!version.startsWith(`${runtime.version}.`))
    reporter.warn(`${runtime.id} runs on this machine's Ruby ${version}.`);

  const bootstrap = {
    source: join(packageRoot, "lib", "cli", "bootstrap.rb"),
    path: "/var/runtime/bootstrap.rb",
  };
  // Ruby finds its own library by the path that it was built for, so one from a version manager stays there.
  const installation = prefix.startsWith("/usr") ? [] : [{ source: prefix, path: prefix }];
  return { binds: [bootstrap, ...installation], command: [executable, bootstrap.path] };
}
