import { join } from "node:path";
import { packageRoot } from "../installation.ts";
import { collect } from "../zip/collect.ts";
import { digestEntries } from "../zip/digest.ts";

let ownDigest: string | undefined;

/** layerkit's own code is an input too, and between commits its version number stays the same. */
export function layerkitDigest(): string {
  const mounts = ["lib", "package.json"].map((to) => ({ from: join(packageRoot, to), to }));
  // A chunk's name holds the hash of its content, and the entry points that lead to it name it.
  const isExcluded = (path: string): boolean => /^lib\/(types|cli\/chunks)$|\.d\.ts$/.test(path);
  ownDigest ??= digestEntries(collect(mounts, { projectRoot: packageRoot, isExcluded }));
  return ownDigest;
}
