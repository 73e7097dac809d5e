import { resolve } from "node:path";
import envPaths from "env-paths";

export function cacheFolder(): string {
  return resolve(process.env.LAYERKIT_CACHE_DIR || envPaths("layerkit", { suffix: "" }).cache);
}
