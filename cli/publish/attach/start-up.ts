import type { FunctionConfiguration } from "@aws-sdk/client-lambda";
import { UserError } from "../../errors.ts";
import type { Contents } from "./contents.ts";
import { loadsFile, settingsOf, type Variables } from "./settings.ts";
import type { LayerChange } from "./variables.ts";

/** Something that a function loads as it starts, and that a layer may hold. */
interface Loaded {
  /** For a message, so never a variable's value. */
  label: string;
  /** The paths in a zip at which the runtime would find it. */
  paths: string[];
}

const ENDINGS = ["", ".js", ".mjs", ".cjs", ".py", ".pyc", ".rb", ".sh"];

/**
 * Refuses a change that takes away the function's runtime, its handler or a module that is preloaded
 * by name. The function's own code is not read and may have a copy, so `--force` skips this.
 */
export async function checkStartUp(
  fn: FunctionConfiguration,
  variables: Variables,
  { arriving, leaving, staying }: LayerChange,
): Promise<void> {
  if (arriving && !arriving.tree) return;
  for (const { label, paths } of loadedAtStart(fn, variables)) {
    const holds = ({ tree }: Contents): boolean => paths.some((path) => tree?.follow(path));
    const holder = leaving.find(holds);
    if (!holder || (arriving && holds(arriving)) || (await staying()).some(holds)) continue;
    throw new UserError(
      "cannot-attach",
      `${holder.arn} holds ${label} of ${fn.FunctionName}, and none of its layers would have that any more.`,
      "Change the function first. If its own code has a copy, add --force.",
    );
  }
}

function loadedAtStart(
  { Runtime = "", Handler = "" }: { Runtime?: string; Handler?: string },
  variables: Variables,
): Loaded[] {
  const preloaded = settingsOf(variables)
    .filter(loadsFile)
    .flatMap(({ name, value }) => {
      const module = /^(?:--[\w-]+[= ]|-r ?)"?([^"/][^"]*)/.exec(value)?.[1];
      return module ? [{ label: `a module in ${name}`, paths: modulePaths(Runtime, module) }] : [];
    });
  return [
    { label: "the runtime", paths: Runtime.startsWith("provided") ? ["bootstrap"] : [] },
    { label: "the handler", paths: modulePaths(Runtime, handlerModule(Runtime, Handler)) },
    ...preloaded,
  ];
}

/** In `a.b.c`, the module is `a` for Node and Ruby, and `a.b` for the others. */
function handlerModule(runtime: string, handler: string): string {
  return handler.replace(/^(nodejs|ruby)/.test(runtime) ? /\.[^/]*$/ : /\.[^./]*$/, "");
}

function modulePaths(runtime: string, module: string): string[] {
  const paths = module.startsWith("/opt/") ? [module.slice(5)] : searchPaths(runtime, module);
  return module ? paths.flatMap((path) => ENDINGS.map((ending) => path + ending)) : [];
}

/** Where in a layer each runtime looks for a module. */
function searchPaths(runtime: string, module: string): string[] {
  const major = /^nodejs(\d+)/.exec(runtime)?.[1];
  if (major) {
    // Only the package, since its "exports" may lead anywhere inside it.
    const name = /^(@[^/]+\/)?[^./][^/]*/.exec(module)?.[0];
    return name ? ["nodejs", `nodejs/node${major}`].map((at) => `${at}/node_modules/${name}`) : [];
  }
  if (runtime.startsWith("python")) {
    const folders = ["python", `python/lib/${runtime}/site-packages`];
    return folders.map((folder) => `${folder}/${module.replaceAll(".", "/")}`);
  }
  return runtime.startsWith("ruby") ? [`ruby/lib/${module}`] : [];
}
