import { existsSync, realpathSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { readText } from "../project/text-file.ts";
import { type RunOptions, run } from "../system/run.ts";

/** The settings that say where packages come from. Others could change what is installed. */
const ACCESS_SETTING =
  /^\s*(@[^:]+:registry|\/\/|(registry|_auth\w*|ca|cafile|cert|key|strict-ssl|(https-)?proxy|noproxy|replace-registry-host)(\[\])?\s*=)/;

/** Whatever the user's own settings say, install everything that we list, and run nothing. */
const PINNED_FLAGS = [
  ...[
    "--ignore-scripts",
    "--no-audit",
    "--no-fund",
    "--no-bin-links",
    "--loglevel=error",
    "--package-lock",
  ],
  ...[
    "--global=false",
    "--dry-run=false",
    "--workspaces=false",
    "--install-strategy=hoisted",
    "--include=optional",
    "--include=peer",
  ],
  ...["--fetch-retries=1", "--fetch-retry-mintimeout=1000"],
];

export interface NpmAccess {
  /** Folders whose `.npmrc` applies, the most general first. */
  configFolders: readonly string[];
  offline?: boolean;
}

/** Runs npm in a folder of ours, with the user's registries and credentials. */
export async function runNpm(
  args: string[],
  cwd: string,
  access: NpmAccess,
  failure: RunOptions["failure"],
): Promise<void> {
  const files = [...new Set(access.configFolders)]
    .map((folder) => join(folder, ".npmrc"))
    .filter((file) => existsSync(file));
  const lines = (await Promise.all(files.map((file) => readText(file)))).join("\n").split("\n");
  const copy = join(cwd, ".npmrc");
  await writeFile(copy, lines.filter((line) => ACCESS_SETTING.test(line)).join("\n"), {
    mode: 0o600,
  });
  try {
    await run(
      "npm",
      [
        ...args,
        `--prefix=${realpathSync(cwd)}`,
        ...PINNED_FLAGS,
        access.offline ? "--offline" : "--prefer-offline",
      ],
      { cwd, failure },
    );
  } finally {
    await rm(copy, { force: true });
  }
}
