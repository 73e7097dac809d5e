import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { PublishLayerVersionCommand } from "@aws-sdk/client-lambda";
import type { Artifact } from "../artifact/record.ts";
import { UserError } from "../errors.ts";
import { displayPath } from "../system/paths.ts";
import type { Region } from "./aws.ts";
import { needsBucket } from "./plan.ts";
import { metadataOf } from "./versions.ts";

/** Gets a zip to where a region can take it, and gives the command that then publishes it. */
export type Stage = (
  region: Region,
  status: (detail: string) => void,
) => Promise<PublishLayerVersionCommand>;

/** Reads the zip once, for all regions. */
export async function loadContent(artifact: Artifact): Promise<Stage> {
  const { record } = artifact;
  const zip = await readVerified(artifact);
  const [LayerName, metadata] = [record.publish.name, metadataOf(record)];

  if (needsBucket(artifact)) {
    const { uploadToS3 } = await import("./upload.ts");
    return async (region, status) => {
      const Content = await uploadToS3(zip, record, region, status);
      return new PublishLayerVersionCommand({ LayerName, ...metadata, Content });
    };
  }

  // The SDK would encode a body of its own for each region, at four times the zip's size each.
  const body = Buffer.from(
    JSON.stringify({ ...metadata, Content: { ZipFile: zip.toString("base64") } }),
  );
  return async () => {
    const command = new PublishLayerVersionCommand({ LayerName, Content: {} });
    command.middlewareStack.add(
      (next) => (args) => {
        (args.request as { body: unknown }).body = body;
        return next(args);
      },
      { step: "build", priority: "high" },
    );
    return command;
  };
}

async function readVerified({ zip, record }: Artifact): Promise<Buffer> {
  const bytes = await readFile(zip);
  if (createHash("sha256").update(bytes).digest("base64") === record.codeSha256) return bytes;
  throw new UserError(
    "zip-changed",
    `${displayPath(zip)} is not the zip that was built.`,
    "Build it again.",
  );
}
