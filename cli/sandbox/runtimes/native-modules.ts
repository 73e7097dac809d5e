import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Bind } from "../host/namespace.ts";

/** The compiled modules of a language's library, which is mounted at the path that it has here. */
export function nativeModules(folder: string): Bind[] {
  const names = existsSync(folder)
    ? readdirSync(folder, { recursive: true, encoding: "utf8" })
    : [];
  return names
    .filter((name) => name.endsWith(".so"))
    .sort()
    .map((name) => ({ source: join(folder, name), path: join(folder, name) }));
}
