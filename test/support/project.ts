import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";

/** A folder that the caller removes with `remove`: for fixtures that several tests share. */
export function sharedFolder(files = {}) {
  const folder = realpathSync.native(mkdtempSync(join(tmpdir(), "layerkit-test-")));
  writeFiles(folder, files);
  return folder;
}

export function remove(folder) {
  // On Windows, a process that has just been killed may hold its files a little longer.
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}

/** A folder that lasts until the end of the current test. */
export function tempFolder(files = {}) {
  const folder = sharedFolder(files);
  onTestFinished(() => remove(folder));
  return folder;
}

const SPECIAL = Symbol("special");
export const link = (target) => ({ [SPECIAL]: (path) => symlinkSync(target, path) });
export const emptyFolder = { [SPECIAL]: (path) => mkdirSync(path, { recursive: true }) };
export const withMode = (mode, content) => ({
  [SPECIAL](path) {
    writeFileSync(path, content);
    chmodSync(path, mode);
  },
});

/** Writes text and bytes as they are, and other values as JSON. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    if (content[SPECIAL]) content[SPECIAL](path);
    else if (typeof content === "string" || content instanceof Uint8Array) writeFileSync(path, content);
    else writeFileSync(path, JSON.stringify(content, null, 2));
  }
}
