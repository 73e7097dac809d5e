import { setTimeout as sleep } from "node:timers/promises";
import { LambdaClient, type LambdaClientConfig } from "@aws-sdk/client-lambda";
import { errorMessage, UsageError, UserError } from "../errors.ts";
import { explain, isThrottled, isUnclear } from "./failures.ts";

// package.json bounds the SDK's version, because its releases from January 2027 on need Node 22.
// Its notice about that is long, and of no use to a layer's author.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

/** Lambda's control plane takes 15 calls a second in a region, and others may be calling too. */
const CALL_SPACING_MS = 100;
const MAX_THROTTLED_ATTEMPTS = 10;
const MAX_UNCLEAR_ATTEMPTS = 3;

export interface Region {
  name: string;
  lambda: LambdaClient;
  /**
   * Makes one call, within the rate limit, and again while it is throttled. `action` is its IAM
   * name, for messages. An unclear failure is retried too, unless the call is not `repeatable`.
   */
  call<T>(action: string, send: () => Promise<T>, options?: { repeatable: boolean }): Promise<T>;
}

export interface Account {
  region(name: string): Region;
  /** The region of the environment or the profile. */
  defaultRegion(): Promise<string>;
  /** Fails early, and once, if there are no credentials. */
  signIn(region: string): Promise<void>;
}

export function clientSettings(
  region: string | undefined,
  profile: string | undefined,
): Pick<LambdaClientConfig, "region" | "profile" | "logger" | "maxAttempts" | "requestHandler"> {
  return {
    region,
    profile,
    // Its advice on which credentials it chose runs to many lines.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
    // The SDK would send a publish again after a lost reply, and so make a second version.
    maxAttempts: 1,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
  };
}

export function openAccount(profile: string | undefined): Account {
  const regions = new Map<string, Region>();
  // Shared, so that a role is assumed, or a password asked for, once and not once a region.
  let credentials: LambdaClient["config"]["credentials"] | undefined;

  function region(name: string): Region {
    const known = regions.get(name);
    if (known) return known;
    const lambda = new LambdaClient({ ...clientSettings(name, profile), credentials });
    credentials ??= lambda.config.credentials;
    const created = { name, lambda, call: pacedCalls() };
    regions.set(name, created);
    return created;
  }

  return {
    region,
    async defaultRegion() {
      const { config } = new LambdaClient(clientSettings(undefined, profile));
      const name = await config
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
      await region(name)
        .lambda.config.credentials()
        .catch((cause: unknown) => {
          const [reason] = errorMessage(cause).split("\n");
          const named = profile ?? process.env.AWS_PROFILE;
          throw new UserError(
            "no-credentials",
            `No AWS credentials were found${named ? ` for the profile "${named}"` : ""}: ${reason}`,
            "Run `aws configure` or `aws sso login`, or set AWS_PROFILE. `--dry-run --offline` needs none.",
            { cause },
          );
        });
    },
  };
}

function pacedCalls(): Region["call"] {
  let nextSlot = 0;
  return async (action, send, { repeatable } = { repeatable: true }) => {
    for (let attempt = 1; ; attempt++) {
      const slot = Math.max(nextSlot, performance.now());
      nextSlot = slot + CALL_SPACING_MS;
      await sleep(Math.max(0, slot - performance.now()));
      try {
        return await send();
      } catch (error) {
        const again = isThrottled(error)
          ? attempt < MAX_THROTTLED_ATTEMPTS
          : repeatable && isUnclear(error) && attempt < MAX_UNCLEAR_ATTEMPTS;
        if (!again) throw explain(error, action);
        await sleep(Math.max(backoffMs(attempt), retryAfterMs(error)));
      }
    }
  };
}

/** Doubles up to 10 s. The jitter keeps parallel jobs from retrying in step. */
function backoffMs(attempt: number): number {
  return Math.min(10_000, 200 * 2 ** attempt) * (0.5 + Math.random() / 2);
}

function retryAfterMs(error: unknown): number {
  return Math.min(60, Number(Object(error).retryAfterSeconds) || 0) * 1000;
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
