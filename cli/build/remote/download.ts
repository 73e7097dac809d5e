import { createWriteStream } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { cachedFile } from "../../cache/items.ts";
import { errorMessage, UserError } from "../../errors.ts";
import { formatBytes } from "../../format.ts";
import { MB } from "../../lambda/limits.ts";
import { hashFile, sha256 as hashText } from "../../system/hash.ts";
import type { BuildOptions } from "../builder.ts";

const MAX_BYTES = 1024 * MB;

/** The path of the file at `url`, which must have the hash `sha256`. */
export function download(
  url: string,
  sha256: string,
  { offline, reporter }: BuildOptions,
): Promise<string> {
  // A password or a signed query must not reach the log.
  const { origin, pathname, search, username, password } = new URL(url);
  const label = origin + pathname;
  // With the hash alone as its key, a new URL with the old hash would give the old file.
  const key = `downloads/${sha256}-${hashText(label + search).slice(0, 16)}` as const;

  return cachedFile(key, "file", async (folder) => {
    if (offline)
      throw new UserError("offline", `${label} is not cached.`, "Run once without --offline.");
    const file = join(folder, "file");
    await reporter.step(`Fetching ${label}`, async (status) => {
      // Node's own fetch ignores HTTPS_PROXY.
      const { fetch, EnvHttpProxyAgent } = await import("undici");
      const proxied = ["HTTP_PROXY", "HTTPS_PROXY"].some(
        (name) => process.env[name] ?? process.env[name.toLowerCase()],
      );
      const headers = username
        ? { authorization: `Basic ${btoa(decodeURIComponent(`${username}:${password}`))}` }
        : undefined;
      async function* counted(): AsyncGenerator<Uint8Array> {
        const response = await fetch(label + search, {
          headers,
          dispatcher: proxied ? new EnvHttpProxyAgent() : undefined,
        });
        if (!response.ok) throw new Error(`status ${response.status}`);
        let bytes = 0;
        for await (const chunk of response.body ?? []) {
          bytes += chunk.length;
          if (bytes > MAX_BYTES) throw new Error(`it is larger than ${formatBytes(MAX_BYTES)}`);
          status(formatBytes(bytes));
          yield chunk;
        }
      }
      await pipeline(counted, createWriteStream(file)).catch((error) => {
        if (error.syscall) throw error;
        throw new UserError(
          "download-failed",
          `${label} could not be fetched: ${errorMessage(error.cause ?? error)}`,
          "Check the address and the network.",
        );
      });
    });

    const actual = await hashFile(file);
    if (actual === sha256) return file;
    throw new UserError(
      "hash-mismatch",
      `${label} has the SHA-256 ${actual}, not ${sha256}.`,
      'If you trust the file that is there now, put its hash in "sha256".',
    );
  });
}
