import { accountSchema, BUCKET_PATTERN, shareSchema } from "../project/schema.ts";
import type { Destination } from "../publish/plan.ts";
import { granteesIn } from "../publish/sharing/plan.ts";
import { type Parsed, usage } from "./options.ts";
import type { Publishable } from "./publish-settings.ts";
import type { PublishOptions } from "./publish-types.ts";

/** Checks the flags, and returns a function that applies them to a zip. */
export function readFlags(
  options: Parsed<PublishOptions>,
): (publishable: Publishable) => Omit<Destination, "region"> {
  const { bucket, bucketOwner, unshare = [], allVersions = false } = options;
  if (options.offline && !options.dryRun)
    throw usage("Nothing can be published with --offline.", "Add --dry-run to see the plan.");
  if (bucket !== undefined && !BUCKET_PATTERN.test(bucket))
    throw usage(`"${bucket}" is not a bucket's name.`, "Give one such as layers-{region}.");
  if (!accountSchema.optional().safeParse(bucketOwner).success)
    throw usage(`"${bucketOwner}" is not an account's id.`, "Give --bucket-owner 12 digits.");
  const { account: accounts, organization, public: everyone } = options;
  const share = { accounts, organization, public: everyone };
  if (!shareSchema.safeParse(share).success) {
    throw usage(
      "That is not an account's or an organization's id.",
      "Give --account 12 digits, and --organization an id such as o-0123456789.",
    );
  }
  const wrong = unshare.find((grantee) => !isGrantee(grantee));
  if (wrong !== undefined) {
    throw usage(
      `--unshare cannot be "${wrong}".`,
      "Give an account's 12 digits, an organization's id such as o-0123456789, or public.",
    );
  }
  if (allVersions && unshare.length === 0)
    throw usage("--all-versions goes with --unshare.", "Say whom to stop sharing with.");

  return ({ zip, record, hasSettings }) => {
    const publish = {
      ...record.publish,
      bucket: bucket ?? record.publish.bucket,
      bucketOwner: bucketOwner ?? record.publish.bucketOwner,
    };
    const settings = granteesIn(publish.share);
    const flags = granteesIn(share);
    return {
      artifact: { zip, record: { ...record, publish } },
      request: { settings, withdrawsUnlisted: hasSettings, flags, unshare, allVersions },
    };
  };
}

function isGrantee(name: string): boolean {
  const asShare = name.startsWith("o-") ? { organization: name } : { accounts: [name] };
  return name === "public" || shareSchema.safeParse(asShare).success;
}
