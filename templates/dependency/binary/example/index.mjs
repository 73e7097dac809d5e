import { execFileSync } from "node:child_process";

const program = "layer-name";

export const handler = async () => execFileSync(program, { encoding: "utf8" }).trim();
