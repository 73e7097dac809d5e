import type { Kind } from "../project/kinds.ts";

/** What `layerkit new` offers, from templates/<kind>/<template>/. A kind's first is its default. */
export const TEMPLATES: Record<Kind, Record<string, string>> = {
  extension: {
    bun: "TypeScript compiled by Bun; works on every runtime",
    "node-sea": "TypeScript in a Node executable; works on every runtime",
    script: "a few KB of JavaScript; Node runtimes only",
    telemetry: "receives the function's logs and Lambda's reports",
    internal: "runs inside a Node function's own process",
    go: "Go; a few MB, and works on every runtime",
    rust: "Rust, on AWS's lambda-extension crate",
  },
  runtime: {
    bun: "runs handlers on Bun",
    "node-sea": "runs handlers on the Node of your choice",
    shell: "runs handlers written in bash",
    r: "runs handlers written in R; needs Rscript from another layer",
  },
  dependency: {
    npm: "npm packages, native ones too",
    python: "Python packages, from wheels",
    binary: "files and programs that you already have",
  },
  wrapper: {
    shell: "a script that runs before the runtime starts",
  },
};

/** What `layerkit new` can write. */
export const KIND_HINTS: Record<string, string> = {
  extension: "a process that runs beside the function",
  runtime: "a custom runtime, for provided.al2023",
  dependency: "libraries and programs for the function to use",
  wrapper: "a script that starts the function's runtime",
  workflow: "GitHub Actions, to build and publish the project's layers",
};
