import type { Settings } from "../settings.ts";
import { isPreinstalled } from "./sdk-imports.ts";
import { layerSearchPath } from "./search-paths.ts";

/** Python names the first part that is missing, so a name with a dot is of a package that was found. */
const MISSING = /No module named '(\w+)'|Cannot find (?:module|package) '((?:@[\w.-]+\/)?[\w.-]+)'/;

/** Gets each line of the runtime's output, and tells once what of Lambda's is behind an error there. */
export function errorExplainer(
  settings: Settings,
  layerPackages: ReadonlyMap<string, string>,
): (line: string) => string | undefined {
  const { runtime, env } = settings;
  const variable = layerSearchPath(runtime)?.variable;

  function explainMissing(name: string): string | undefined {
    const folder = layerPackages.get(name);
    // The function's own setting has had its warning.
    if (folder && variable && env[variable] !== undefined) return undefined;
    if (folder && env.AWS_LAMBDA_EXEC_WRAPPER)
      return `A layer has ${name} in ${folder}. If the wrapper sets ${variable}, it must list that folder: Lambda does not add it then.`;
    if (folder || !isPreinstalled(settings, name)) return undefined;
    if (runtime.family === "nodejs" && env.NODE_PATH)
      return "Lambda includes the AWS SDK in /var/runtime/node_modules. The function sets NODE_PATH, so that must list this folder.";
    return `Lambda includes the AWS SDK, but ${name} is not here. layerkit fetches it only if the code names it in an import.`;
  }

  function explain(line: string): string | undefined {
    const missing = MISSING.exec(line)?.slice(1).find(Boolean);
    if (missing) return explainMissing(missing);
    if (runtime.family !== "nodejs") return undefined;
    if (line.includes("ERR_REQUIRE_ESM"))
      return `Lambda starts ${runtime.id} with require() of ES modules turned off. Use import, or set NODE_OPTIONS=--experimental-require-module`;
    if (/Cannot use import statement outside a module|Unexpected token 'export'/.test(line))
      return `${runtime.id} took a file with import or export for CommonJS. Name it .mjs, or put "type": "module" in its package.json.`;
    return undefined;
  }

  const given = new Set<string>();
  return (line) => {
    const explanation = explain(line);
    if (!explanation || given.has(explanation)) return undefined;
    given.add(explanation);
    return explanation;
  };
}
