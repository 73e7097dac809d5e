import { existsSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { parseJsonc } from "../project/jsonc.ts";
import { readText } from "../project/text-file.ts";
import { displayPath } from "../system/paths.ts";

export interface Platforms {
  os?: string | string[];
  cpu?: string | string[];
  libc?: string | string[];
}

export type Ranges = Record<string, string>;

export interface Declared {
  dependencies?: Ranges;
  optionalDependencies?: Ranges;
  peerDependencies?: Ranges;
  peerDependenciesMeta?: Record<string, { optional?: boolean }>;
}

export interface Manifest extends Declared, Platforms {
  name?: string;
  version?: string;
  devDependencies?: Ranges;
  scripts?: Record<string, string>;
  gypfile?: boolean;
  packageManager?: string;
  workspaces?: string[] | { packages?: string[] };
  /** Each package manager's way to replace a version. */
  overrides?: object;
  resolutions?: object;
  pnpm?: object;
}

/** The folder's package.json; empty if it has none. */
export async function readManifest(folder: string): Promise<Manifest> {
  const file = join(folder, "package.json");
  if (!existsSync(file)) return {};
  const given = Object.entries(Object(parseJsonc(await readText(file), displayPath(file)).value));
  const manifest = Object.fromEntries(given.filter(([, value]) => value !== null));
  for (const [key, value] of Object.entries(manifest)) {
    if (!/^(d|(dev|optional|peer)D)ependencies$/.test(key) || isRanges(value)) continue;
    throw new UsageError(
      "invalid-config",
      `${displayPath(file)}: "${key}" must give each package's version as text.`,
      'Write it like { "ms": "^2.1.3" }.',
    );
  }
  return manifest;
}

function isRanges(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return (
    typeof value === "object" &&
    Object.values(value ?? {}).every((range) => typeof range === "string")
  );
}
