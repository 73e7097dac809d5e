import type { Kind } from "../project/schema.ts";

/** What `layerkit new` offers, from templates/<kind>/<template>/. A kind's first is its default. */
export const TEMPLATES: Partial<Record<Kind, Record<string, string>>> = {
  extension: {
    bun: "TypeScript compiled by Bun; works on every runtime",
    "node-sea": "TypeScript in a Node executable; works on every runtime",
    script: "a few KB of JavaScript; Node runtimes only",
  },
  runtime: {
    bun: "runs handlers on Bun",
    "node-sea": "runs handlers on the Node of your choice",
  },
  dependency: {
    npm: "npm packages, native ones too",
    python: "Python packages, from wheels",
    binary: "files and programs that you already have",
  },
};
