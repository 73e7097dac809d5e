import { LambdaClient, type LambdaClientConfig } from "@aws-sdk/client-lambda";
import { UsageError, UserError } from "../../errors.ts";
import { type Reporter, silentReporter } from "../../reporter.ts";
import { TIMING } from "../timing.ts";
import { createUploadQueue, type UploadQueue } from "../upload/queue.ts";
import { type Call, createCaller } from "./calls.ts";
import { createHttpsAgent } from "./https-agent.ts";
import { redactedError } from "./redact.ts";

// package.json bounds the SDK's version, because its releases from January 2027 on need Node 22.
// Its notice about that is long, and of no use to a layer's author.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

export interface Region {
  name: string;
  lambda: LambdaClient;
  /** For a client of another service in the same region. */
  clientSettings: ReturnType<typeof commonSettings> & Pick<LambdaClientConfig, "region">;
  call: Call;
  /** All regions share it, as they share this machine's link. */
  queueUpload: UploadQueue;
}

export interface Account {
  region(name: string): Region;
  /** The region of the environment or the profile. */
  defaultRegion(): Promise<string>;
  /** Fails early, and once, if there are no credentials. */
  signIn(region: string): Promise<void>;
}

function commonSettings(profile: string | undefined) {
  return {
    profile,
    // Its advice on which credentials it chose runs to many lines.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
    // The SDK would send a publish again after a lost reply, and so make a second version.
    maxAttempts: 1,
    requestHandler: {
      connectionTimeout: 10_000,
      // For the calls that fetch credentials. Our own calls have limits of their own.
      socketTimeout: 2 * TIMING.uploadSilence,
      httpsAgent: createHttpsAgent(),
    },
  };
}

export function openAccount(
  profile: string | undefined,
  reporter: Reporter = silentReporter,
): Account {
  const regions = new Map<string, Region>();
  const settings = commonSettings(profile);
  const queueUpload = createUploadQueue();
  // Shared, so that a role is assumed, or a password asked for, once and not once a region.
  let credentials: LambdaClient["config"]["credentials"] | undefined;
  let secrets: string[] = [];

  function region(name: string): Region {
    const known = regions.get(name);
    if (known) return known;
    const clientSettings = { ...settings, region: name };
    // The clients that sign in through SSO read `clientConfig`, and would otherwise skip the proxy.
    const forSignIn = { clientConfig: { requestHandler: settings.requestHandler } };
    const lambda = new LambdaClient({ ...clientSettings, ...forSignIn, credentials });
    credentials ??= lambda.config.credentials;
    const call = createCaller(name, reporter, () => secrets);
    const created = { name, lambda, clientSettings, call, queueUpload };
    regions.set(name, created);
    return created;
  }

  return {
    region,
    async defaultRegion() {
      const name = await new LambdaClient(settings).config
        .region()
        .catch(() => process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION);
      if (name) return name;
      throw new UsageError(
        "no-region",
        "No AWS region is set.",
        'Pass --region, list "publish.regions" in layer.json, or set AWS_REGION.',
      );
    },
    async signIn(name) {
      const { secretAccessKey, sessionToken = "" } = await region(name)
        .lambda.config.credentials()
        .catch((error: unknown) => {
          throw noCredentials(error, profile ?? process.env.AWS_PROFILE);
        });
      secrets = [secretAccessKey, sessionToken];
    },
  };
}

function noCredentials(error: unknown, profile: string | undefined): UserError {
  if (error instanceof UserError) return error;
  const cause = redactedError(error, [process.env.AWS_SESSION_TOKEN ?? ""]);
  return new UserError(
    "no-credentials",
    `No AWS credentials were found${profile ? ` for the profile "${profile}"` : ""}: ${cause.message}`,
    "Run `aws configure` or `aws sso login`, or set AWS_PROFILE. `--dry-run --offline` needs none.",
    { cause },
  );
}

/** A profile's credentials and region, as the variables that Lambda would give a function. */
export async function profileVariables(profile: string): Promise<Record<string, string>> {
  const account = openAccount(profile);
  const region = await account.defaultRegion().catch(() => "us-east-1");
  await account.signIn(region);
  const { accessKeyId, secretAccessKey, sessionToken } = await account
    .region(region)
    .lambda.config.credentials();
  return {
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    ...(sessionToken && { AWS_SESSION_TOKEN: sessionToken }),
  };
}
