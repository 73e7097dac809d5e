import { existsSync } from "node:fs";
import { appendFile, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { packageRoot } from "../installation.ts";

/** The project gets its own copy of the schemas, since layerkit may be installed anywhere. */
export const SCHEMA_FOLDER = ".layerkit";

const GIT_LINES: Record<string, string[]> = {
  ".gitignore": ["/dist/", "node_modules/"],
  // A script checked out with CRLF cannot start on Lambda.
  ".gitattributes": ["layers/** text=auto eol=lf"],
};

/** Adds what a project needs around its layers, and keeps what the user's files say already. */
export async function prepareProject(root: string): Promise<void> {
  for (const [name, lines] of Object.entries(GIT_LINES)) await addLines(join(root, name), lines);
  await mkdir(join(root, SCHEMA_FOLDER), { recursive: true });
  for (const name of await readdir(join(packageRoot, "schema"))) {
    await writeFile(
      join(root, SCHEMA_FOLDER, name),
      await readFile(join(packageRoot, "schema", name)),
    );
  }
}

async function addLines(file: string, wanted: readonly string[]): Promise<void> {
  const text = existsSync(file) ? await readFile(file, "utf8") : "";
  const bare = (line: string): string => line.trim().replace(/^\/|\/$/g, "");
  const present = new Set(text.split("\n").map(bare));
  const missing = wanted.filter((line) => !present.has(bare(line)));
  if (missing.length === 0) return;
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const start = text === "" || text.endsWith("\n") ? "" : newline;
  await appendFile(file, start + missing.join(newline) + newline);
}
