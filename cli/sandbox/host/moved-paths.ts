import { pathToFileURL } from "node:url";
import type { Machine } from "./machine.ts";

const FOLDER = /(?<=^|[\s:="'])(file:\/\/)?(\/opt|\/var\/(?:task|runtime))(?=\/|$|:)/g;
const PATH_LIST = /^\/[^:]*(:\/[^:]*)+$/;
/** One of Node's options, and its value, which may be in quotes. */
const NODE_OPTION = /(?<=^|\s)(-[\w-]+(?:=|\s+))(?:"([^"\\]*)"|([^\s"-]\S*))/g;
const TAKES_URL = /^--(import|loader|experimental-loader)[=\s]/;

/** A variable's value, pointed at the folders that stand in for `/opt`, `/var/task` and `/var/runtime`. */
export function movePaths(
  name: string,
  value: string,
  view: Machine["view"],
  platform: NodeJS.Platform = process.platform,
): string {
  const url = (path: string): string => pathToFileURL(view(path)).href;
  if (value.search(FOLDER) < 0) return value;
  if (platform === "win32" && PATH_LIST.test(value)) return value.split(":").map(view).join(";");

  // In one pass, since the stand-ins may themselves be below /opt.
  const moveFolder = (_: string, scheme: string | undefined, folder: string): string =>
    scheme ? url(folder) : view(folder);
  if (name !== "NODE_OPTIONS") return value.replace(FOLDER, moveFolder);
  // Node takes C:\ for a URL's scheme, and splits its options at a space that is not in quotes.
  return value.replace(NODE_OPTION, (whole, option: string, quoted?: string, bare?: string) => {
    const given = quoted ?? bare ?? "";
    const moved = given.replace(FOLDER, moveFolder);
    if (moved === given) return whole;
    const isModule = TAKES_URL.test(option) && given.startsWith("/");
    return option + (isModule ? url(given) : JSON.stringify(moved));
  });
}
