import { once } from "node:events";
import { statSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { watch } from "chokidar";
import pLimit from "p-limit";
import { findProjectRoot } from "../../project/project.ts";
import type { Reporter } from "../../reporter.ts";
import { isWithin } from "../../system/paths.ts";
import type { SandboxOptions } from "../options.ts";
import { openSandbox } from "../sandbox.ts";
import type { Settings } from "../settings.ts";
import type { Caller } from "./relay.ts";

/** Editors save in several steps. */
const SETTLE_MS = 80;
const UNWATCHED = new Set([".git", ".cache", ".venv", "__pycache__", "node_modules", "target"]);

export interface ReloadingSandbox {
  call: Caller;
  stop(): Promise<void>;
}

/** A sandbox that is replaced when its layers or function change. A broken edit leaves it running. */
export async function openReloadingSandbox(
  options: SandboxOptions,
  /** Builds the layers again, if they have changed. */
  currentSettings: () => Promise<Settings>,
  reporter: Reporter,
  onError: (error: unknown) => void,
): Promise<ReloadingSandbox> {
  const open = (settings: Settings) =>
    openSandbox(settings, { reporter, offline: options.offline });
  let sandbox = await open(await currentSettings());
  let running = identity(sandbox.settings);
  // Calls wait behind a reload, so that one made after a save sees the new code.
  const inTurn = pLimit(1);
  let timer: NodeJS.Timeout | undefined;
  let functionChanged = false;
  let reloading = false;
  /** A build may itself change watched files. Such changes cause one more build, and never a loop. */
  let echoes = 0;

  async function reload(): Promise<void> {
    reloading = true;
    try {
      const settings = await currentSettings();
      watcher.add(outsideSources(settings));
      if (identity(settings) === running && !functionChanged) return;
      echoes = 0;
      functionChanged = false;
      const next = await open(settings);
      await sandbox.stop();
      [sandbox, running] = [next, identity(settings)];
      reporter.note("Reloaded.");
    } catch (error) {
      onError(error);
      reporter.note("Still serving the last good build.");
    } finally {
      reloading = false;
    }
  }

  // The whole project, since a layer may import files from anywhere in it.
  const cwd = options.cwd ?? process.cwd();
  const root = findProjectRoot(cwd);
  const outsideZips = (options.layers ?? [])
    .filter((name) => /\.zip$/i.test(name))
    .map((zip) => resolve(cwd, zip));
  const { functionFolder } = sandbox.settings;
  const isUnwatched = (path: string): boolean => {
    if (outsideZips.some((zip) => isWithin(path, zip)) || isWithin(path, functionFolder))
      return false;
    const inFunction = isWithin(functionFolder, path);
    const parts = relative(inFunction ? functionFolder : (root ?? path), path).split(sep);
    // Of the function's own packages only the list is watched, which an install changes.
    if (inFunction && parts[0] === "node_modules" && parts.length <= 2) return false;
    return (
      parts.some((part) => UNWATCHED.has(part)) ||
      (root !== undefined &&
        isWithin(resolve(root, "dist"), path) &&
        !isWithin(resolve(root, "dist"), functionFolder))
    );
  };
  const folders = [functionFolder, ...(root ? [root] : [])];
  // A TypeScript handler may import files from anywhere.
  const outsideSources = ({ bundle }: Settings): string[] =>
    (bundle?.sources ?? []).filter((file) => !folders.some((folder) => isWithin(folder, file)));
  const watcher = watch([...folders, ...outsideZips, ...outsideSources(sandbox.settings)], {
    ignoreInitial: true,
    ignored: isUnwatched,
  });
  watcher.on("error", onError).on("all", (_event, path) => {
    functionChanged ||= isWithin(functionFolder, path);
    if (!reloading) echoes = 0;
    else if (echoes > 1 && !functionChanged) return;
    const isEcho = reloading;
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (isEcho) echoes++;
      void inTurn(reload);
    }, SETTLE_MS);
  });
  await once(watcher, "ready");

  return {
    call: (payload, callOptions) => inTurn(async () => sandbox.call(payload, callOptions)),
    async stop() {
      clearTimeout(timer);
      await watcher.close();
      await inTurn(() => sandbox.stop());
    },
  };
}

/** Changes when the layers need a restart. A zip's date will do: it is rewritten only if it changed. */
function identity(settings: Settings): string {
  return JSON.stringify([settings, settings.zips.map((zip) => statSync(zip).mtimeMs)]);
}
