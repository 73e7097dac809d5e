// Zips a folder with layerkit's writer, and none of a build's fingerprint or checks.
import { resolve } from "node:path";
import { assemble } from "../cli/build/assemble.ts";
import { collect } from "../cli/build/collect.ts";
import { writeZip } from "../cli/zip/write.ts";

const [zip, folder] = process.argv.slice(2);
const rules = { projectRoot: resolve("."), isExcluded: () => false };
await writeZip(resolve(zip), assemble(collect([{ from: resolve(folder), to: folder }], rules)));
