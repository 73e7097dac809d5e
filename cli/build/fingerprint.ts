import { join } from "node:path";
import { packageRoot } from "../installation.ts";
import { collect } from "../zip/collect.ts";
import { digestEntries } from "../zip/digest.ts";

let ownDigest: string | undefined;

/**
 * A hash of layerkit's own code, which is a build input. The version number is not enough, since it
 * stays the same between commits.
 */
export function layerkitDigest(): string {
  const mounts = ["lib", "package.json"].map((to) => ({ from: join(packageRoot, to), to }));
  // Chunks need no hashing: the entry points import them by names that contain their hashes.
  const isExcluded = (path: string): boolean => /^lib\/(types|cli\/chunks)$|\.d\.ts$/.test(path);
  ownDigest ??= digestEntries(collect(mounts, { projectRoot: packageRoot, isExcluded }));
  return ownDigest;
}
