import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { execa } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { layerkit, testEnv } from "../../support/cli.ts";
import { fakeControlPlane, refusal } from "../../support/control-plane.ts";
import { tempFolder } from "../../support/project.ts";
import { serve } from "../../support/server.ts";
import { pythonTool } from "../tools/paths.ts";

const LOGIN = "me:p@ss-word";
const NONE = { https_proxy: undefined, HTTPS_PROXY: undefined, no_proxy: undefined, NO_PROXY: undefined };

/** A mock of AWS with a certificate of its own, and a proxy that wants a password and leads only there. */
async function setUp() {
  const layer = { kind: "dependency", architectures: "any", files: { f: "layer.json" }, env: { MODE: "1" } };
  const cwd = tempFolder({ "layers/a/layer.json": layer });
  const certificate = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -days 1";
  await execa("openssl", [...certificate.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], { cwd });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name)));
  const plane = await fakeControlPlane({ tls: { key, cert } });

  const proxy = await serve((_request, _body, response) => response.writeHead(405).end());
  const tunnels = [];
  proxy.server.on("connect", async ({ url, headers }, client) => {
    client.on("error", () => {});
    if (headers["proxy-authorization"] !== `Basic ${btoa(LOGIN)}`)
      return void client.end("HTTP/1.1 407 Who are you\r\ncontent-length: 0\r\n\r\n");
    const upstream = connect(new URL(plane.url).port, "127.0.0.1").on("error", () => {});
    tunnels.push({ url, upstream });
    await once(upstream, "connect");
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    client.pipe(upstream).pipe(client);
  });
  onTestFinished(() => {
    for (const { upstream } of tunnels) upstream.destroy();
  });

  const through = `http://me:p%40ss-word@${proxy.address}`;
  const common = { ...NONE, ...plane.env, AWS_DEFAULT_REGION: "eu-west-1", AWS_CA_BUNDLE: join(cwd, "cert") };
  const run = (args, env) => layerkit(cwd, args, { env: { ...common, ...env } });
  const aws = (env) =>
    execa(pythonTool("aws"), ["lambda", "list-layer-versions", "--layer-name", "a"], {
      env: { ...testEnv, ...common, AWS_MAX_ATTEMPTS: "1", ...env },
      extendEnv: false,
      reject: false,
    });
  return { cwd, plane, tunnels, through, run, aws };
}

test("each setting has the effect that it has on the AWS CLI", async () => {
  const { tunnels, through, run, aws } = await setUp();
  const settings = [
    [{}, "direct"],
    [{ AWS_CA_BUNDLE: undefined }, "failed"],
    [{ HTTPS_PROXY: through }, "proxied"],
    [{ https_proxy: through, HTTPS_PROXY: "http://127.0.0.1:1" }, "proxied"],
    [{ HTTPS_PROXY: through, NO_PROXY: "example.com,127.0.0.1" }, "direct"],
    [{ HTTPS_PROXY: through, no_proxy: "example.com" }, "proxied"],
    [{ HTTPS_PROXY: through, AWS_CA_BUNDLE: undefined }, "failed"],
  ];
  async function route(start) {
    const before = tunnels.length;
    if ((await start()).exitCode !== 0) return "failed";
    return tunnels.length > before ? "proxied" : "direct";
  }
  for (const [env, expected] of settings) {
    const routes = [await route(() => run(["versions"], env)), await route(() => aws(env))];
    expect(routes, JSON.stringify(env)).toEqual([expected, expected]);
  }
});

test("uploads, S3 and downloads all go through the proxy", async () => {
  const { cwd, plane, tunnels, through, run } = await setUp();
  const FunctionArn = "arn:aws:lambda:eu-west-1:123456789012:function:api";
  plane.functions.push({ FunctionName: "api", FunctionArn });
  const ports = new Set();
  plane.server.on("connection", ({ remotePort }) => ports.add(remotePort));
  plane.intercept = ({ input }) => (input?.Content?.ZipFile ? refusal(403, "Invalid", "Signature expired") : undefined);

  const env = { HTTPS_PROXY: through, LAYERKIT_CACHE_DIR: tempFolder() };
  expect(await run(["publish", "--bucket", "b"], env)).toMatchObject({ exitCode: 0 });
  rmSync(join(cwd, "dist"), { recursive: true });
  expect(await run(["attach", "a", "--function", "api"], env)).toMatchObject({ exitCode: 0 });
  expect([plane.count("PutObject"), plane.count("Download"), ports.size]).toEqual([1, 1, tunnels.length]);
});

test("a wrong setting is named, and a password is never shown", async () => {
  const { cwd, through, run } = await setUp();
  const mistakes = [
    [{ HTTPS_PROXY: through.replace("me:", "you:") }, "did not accept them"],
    [{ HTTPS_PROXY: through.replace("http", "socks5") }, "not the address of an HTTP proxy"],
    [{ HTTPS_PROXY: through.replace(/\d+$/, "1") }, "HTTPS_PROXY"],
    [{ AWS_CA_BUNDLE: join(cwd, "absent") }, "cannot be read"],
    [{ AWS_CA_BUNDLE: join(cwd, "key") }, "holds no certificate"],
    [{ AWS_CA_BUNDLE: undefined }, "name its certificate in AWS_CA_BUNDLE"],
  ];
  for (const [env, message] of mistakes) {
    const { exitCode, stderr } = await run(["versions", "--verbose"], { ...env, DEBUG: "*" });
    expect([exitCode > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
    expect(stderr).not.toMatch(/ss-word|Basic /);
  }
});
