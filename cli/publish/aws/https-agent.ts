import { readFileSync } from "node:fs";
import type { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { unescape as decode } from "node:querystring";
import {
  checkServerIdentity,
  createSecureContext,
  type PeerCertificate,
  type SecureContext,
} from "node:tls";
import { Agent, type AgentConnectOpts } from "agent-base";
import { HttpsProxyAgent } from "https-proxy-agent";
import { errorCode, UsageError } from "../../errors.ts";

/** Follows HTTPS_PROXY, NO_PROXY and AWS_CA_BUNDLE. The AWS CLI does, but the SDK does not. */
export function createHttpsAgent(): HttpsAgent {
  return new RoutingAgent() as unknown as HttpsAgent;
}

class RoutingAgent extends Agent {
  // Made on first use, so that a wrong variable stops only the commands that need it.
  #routes?: { secureContext?: SecureContext; direct: HttpAgent; proxy?: HttpAgent };

  connect(_request: unknown, options: AgentConnectOpts): HttpAgent {
    this.#routes ??= openRoutes();
    const { secureContext, direct, proxy } = this.#routes;
    const { host = "", port } = options;
    Object.assign(options, {
      secureContext,
      // Through a proxy, the library would hold an IP address's certificate against "localhost".
      checkServerIdentity: (_name: string, given: PeerCertificate) =>
        checkServerIdentity(host, given),
    });
    const exempt = isExempt(host, port, variable("NO_PROXY"));
    return proxy && !exempt ? proxy : direct;
  }
}

function openRoutes(): { secureContext?: SecureContext; direct: HttpAgent; proxy?: HttpAgent } {
  const secureContext = trustedCertificates();
  const url = proxyUrl();
  return {
    secureContext,
    direct: new HttpsAgent({ keepAlive: true }),
    proxy: url && proxyAgent(url, secureContext),
  };
}

function proxyAgent(
  { origin, username, password }: URL,
  secureContext: SecureContext | undefined,
): HttpAgent {
  // The password is kept out of the address, which the library prints if DEBUG is set.
  const login = Buffer.from(decode(`${username}:${password}`)).toString("base64");
  const headers = username ? { "Proxy-Authorization": `Basic ${login}` } : {};
  return new HttpsProxyAgent(origin, { keepAlive: true, secureContext, headers });
}

/** The lower-case name wins, as in curl and the AWS CLI. */
function variable(name: string): string {
  return process.env[name.toLowerCase()] ?? process.env[name] ?? "";
}

function proxyUrl(): URL | undefined {
  const value = variable("HTTPS_PROXY").trim();
  if (!value) return undefined;
  const url = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(url) && URL.canParse(url)) return new URL(url);
  // The value is not quoted, since it may hold a password.
  throw new UsageError(
    "bad-proxy",
    "HTTPS_PROXY is not the address of an HTTP proxy.",
    "Give one such as http://proxy.example.com:3128.",
  );
}

/** An entry of NO_PROXY is `*`, or a host with all its subdomains, and may have a port. */
export function isExempt(host: string, port: number, noProxy: string): boolean {
  const names = [host, `${host}:${port}`].map((name) => `.${name.toLowerCase()}`);
  return noProxy
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
    .some(
      (entry) =>
        entry === "*" || names.some((name) => name.endsWith(`.${entry.replace(/^\*?\./, "")}`)),
    );
}

function trustedCertificates(): SecureContext | undefined {
  const { AWS_CA_BUNDLE, NODE_EXTRA_CA_CERTS } = process.env;
  if (!AWS_CA_BUNDLE) return undefined;
  const refuse = (problem: string): never => {
    throw new UsageError(
      "bad-ca-bundle",
      `AWS_CA_BUNDLE names ${AWS_CA_BUNDLE}, which ${problem}.`,
      "Name a file of certificates in PEM format, or unset the variable.",
    );
  };
  const bundle = tryRead(AWS_CA_BUNDLE, (code) => refuse(`cannot be read (${code})`));
  if (!bundle.includes("CERTIFICATE-----")) refuse("holds no certificate");
  // Giving `ca` turns off Node's own variable, which must go on working.
  const extra = NODE_EXTRA_CA_CERTS ? tryRead(NODE_EXTRA_CA_CERTS, () => "") : "";
  return createSecureContext({ ca: [bundle, extra].filter(Boolean) });
}

function tryRead(file: string, otherwise: (code: string | undefined) => string): string {
  try {
    return readFileSync(file, "utf8");
  } catch (error) {
    return otherwise(errorCode(error));
  }
}
