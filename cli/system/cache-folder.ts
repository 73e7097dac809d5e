import { homedir } from "node:os";
import { join, resolve } from "node:path";

export function cacheFolder(
  env: NodeJS.ProcessEnv = process.env,
  platform: NodeJS.Platform = process.platform,
): string {
  if (env.LAYERKIT_CACHE_DIR) return resolve(env.LAYERKIT_CACHE_DIR);
  if (platform === "darwin") return join(homedir(), "Library", "Caches", "layerkit");
  if (platform === "win32") {
    return join(env.LOCALAPPDATA || join(homedir(), "AppData", "Local"), "layerkit", "Cache");
  }
  return join(env.XDG_CACHE_HOME || join(homedir(), ".cache"), "layerkit");
}
