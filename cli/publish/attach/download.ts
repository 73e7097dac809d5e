import { createWriteStream } from "node:fs";
import { get as httpGet, type IncomingMessage } from "node:http";
import { get as httpsGet } from "node:https";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { cachedFile } from "../../cache/items.ts";
import { UserError } from "../../errors.ts";
import type { Reporter } from "../../reporter.ts";
import { hashFile } from "../../system/hash.ts";
import type { Region } from "../aws/account.ts";
import type { Attempt } from "../aws/calls.ts";
import type { Version } from "../versions.ts";

/** The path of a version's zip, cached by its hash. Unset if Lambda gave no link to it. */
export async function downloadVersion(
  version: Version,
  region: Region,
  reporter: Reporter,
): Promise<string | undefined> {
  const { arn, link = "", codeSha256 } = version;
  // An emulator may give none, or one that is not HTTP.
  if (!codeSha256 || !/^https?:/.test(link) || !URL.canParse(link)) return undefined;
  const key = Buffer.from(codeSha256, "base64").toString("hex");
  return cachedFile(`downloads/${key}`, "file", async (folder) => {
    const file = join(folder, "layer.zip");
    await reporter.step(`Downloading ${arn}`, () =>
      region.call(`The download of ${arn}`, (attempt) => save(version, file, region, attempt)),
    );
    if ((await hashFile(file, "base64")) === codeSha256) return file;
    throw new UserError(
      "hash-mismatch",
      `The download of ${arn} does not have the hash that Lambda gave.`,
      "Run the command again.",
    );
  });
}

async function save(
  { link = "", zippedBytes }: Version,
  file: string,
  { clientSettings }: Region,
  { abortSignal: signal, progress }: Attempt,
): Promise<void> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = link.startsWith("https:")
      ? httpsGet(link, { signal, agent: clientSettings.requestHandler.httpsAgent }, resolve)
      : httpGet(link, { signal }, resolve);
    request.on("error", reject);
  });
  // The reply's body is not read, since S3's errors quote the link's signature.
  if (response.statusCode !== 200) {
    const $metadata = { httpStatusCode: response.statusCode };
    throw Object.assign(new Error(`status ${response.statusCode}`), { $metadata });
  }
  async function* counted(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > zippedBytes) throw new Error("it is larger than Lambda said");
      progress();
      yield chunk;
    }
  }
  await pipeline(response, counted, createWriteStream(file));
}
