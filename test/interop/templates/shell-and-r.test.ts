import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { findOnPath } from "../../../cli/system/find-program.ts";
import { layerkit } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";
import { recordRuntime } from "../../support/runtime-api.ts";
import { startEmulator } from "../tools/emulator.ts";
import { buildLayers } from "../tools/layers.ts";

const layers = await buildLayers(["new runtime shell --template shell", "new runtime r --template r"]);

/** A PATH with nothing on it but these, which provided.al2023 has. */
function lambdaPath() {
  const bin = tempFolder();
  for (const name of ["bash", "cat", "curl", "mktemp", "tail", "tee", "tr"])
    symlinkSync(findOnPath(name), join(bin, name));
  return bin;
}

const AWKWARD = 'é☃ "quoted" \\n back\\slash %s $(x) \t\u0001 &';

/** The same handlers in each language. They echo the event's `text`, or fail with it. */
const LANGUAGES = {
  shell: {
    file: "index.sh",
    env: () => ({ PATH: lambdaPath(), TMPDIR: tempFolder() }),
    echo: `handler() { [[ $1 != *fail* ]] || { cat message >&2; false; }; printf %s "$1"; }`,
    failingInit: "cat message >&2; exit 3",
    broken: "handler() {",
  },
  r: {
    file: "index.R",
    env: () => ({}),
    echo: 'handler <- function(text) if (text == "fail") stop(readLines("message", warn = FALSE)) else list(text = text)',
    failingInit: 'stop(readLines("message", warn = FALSE))',
    broken: "handler <- function( {",
  },
};

async function run(name, source, { events, handler, message = AWKWARD, env } = {}) {
  const language = LANGUAGES[name];
  const task = tempFolder({ [language.file]: source, message });
  const { posts, exited } = await recordRuntime([layers.unpacked(name, "bootstrap")], {
    task,
    handler,
    events,
    env: { ...language.env(), ...env },
  });
  // Strictly: anything but valid UTF-8 and valid JSON throws.
  const parsed = posts.map((post) => ({
    ...post,
    json: JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(post.body)),
  }));
  return { posts: parsed, exited };
}
const saying = (...texts) => texts.map((text) => JSON.stringify({ text }));

describe.each(Object.keys(LANGUAGES))("the %s runtime", (name) => {
  const { echo, failingInit, broken } = LANGUAGES[name];

  test("a handler's error, then Unicode, then a large event", async () => {
    const large = "é".repeat(2.5e6);
    const { posts, exited } = await run(name, echo, {
      events: saying("fail", "é☃😀", large),
      env: { http_proxy: "http://127.0.0.1:1" },
    });
    expect(posts.map(({ route, invocationId }) => `${route} ${invocationId}`)).toEqual([
      "r1/error attempt-1",
      "r2/response attempt-2",
      "r3/response attempt-3",
    ]);
    expect([posts[0].json.errorMessage, posts[1].json, posts[2].json.text === large, exited]).toEqual([
      AWKWARD,
      { text: "é☃😀" },
      true,
      false,
    ]);
  });

  test("an error message that is not UTF-8 is still valid JSON", async () => {
    const { posts } = await run(name, echo, {
      events: saying("fail"),
      message: Buffer.from("caf\xe9 \xed\xa0\x80", "latin1"),
    });
    expect(posts[0].json.errorMessage).toMatch(/^caf/);
  });

  test.each([
    [failingInit, "index.handler", "Runtime.InitError", AWKWARD],
    [broken, "index.handler", "Runtime.UserCodeSyntaxError", expect.any(String)],
    [echo, "other.handler", "Runtime.ImportModuleError", expect.stringContaining("other.")],
    [echo, "index.other", "Runtime.HandlerNotFound", expect.stringContaining("other")],
  ])("init error %#", async (source, handler, errorType, errorMessage) => {
    expect(await run(name, source, { handler })).toMatchObject({
      posts: [{ route: "init/error", errorType, json: { errorType, errorMessage } }],
      exited: true,
    });
  });

  test("its example answers under AWS's emulator", async () => {
    const emulator = await startEmulator({
      zips: [layers.zip(name)],
      task: layers.example(name),
      env: { TMPDIR: tempFolder() },
    });
    expect(await emulator.invoke({ name: "é" })).toContain("é");
  });
});

test("R unwraps each kind of event, and a handler can set a status", async () => {
  const source = `handler <- function(a = NULL, b = NULL, message = NULL, context) {
    if (identical(a, "missing")) return(http_response(list(error = "no"), status = 404))
    list(a = a, b = b, message = message, id = context$aws_request_id)
  }`;
  const events = [
    { a: [1, 2], unknown: 1, context: "not this" },
    {
      httpMethod: "POST",
      body: Buffer.from('{"a":"é"}').toString("base64"),
      isBase64Encoded: true,
      queryStringParameters: { b: "q" },
      pathParameters: null,
    },
    {
      version: "2.0",
      requestContext: { http: { method: "GET" } },
      queryStringParameters: { a: "missing" },
      isBase64Encoded: false,
    },
    { Records: [{ EventSource: "aws:sns", Sns: { Message: '{"a":1.23456789}' } }] },
    { Records: [{ EventSource: "aws:sns", Sns: { Message: "/etc/hostname" } }] },
    { "detail-type": "Order", source: "shop", detail: { b: true } },
  ];
  const { posts } = await run("r", source, { events: events.map((event) => JSON.stringify(event)) });
  const results = posts.map(({ json }) => (json.statusCode ? [json.statusCode, JSON.parse(json.body)] : json));
  expect(results).toMatchObject([
    { a: [1, 2], id: "r1" },
    [200, { a: "é", b: "q" }],
    [404, { error: "no" }],
    { a: 1.23456789 },
    { message: "/etc/hostname" },
    { b: true },
  ]);
});

test("R keeps a long number whole, and gives a gateway its body as text", async () => {
  const source = `handler <- function(...) http_response(list(...), headers = list("Content-Type" = "application/json"))`;
  const bodies = ['{"id":9007199254740991,"rows":[{"n":-1234567890123456}]}', '{"share":0.1,"none":null}'];
  const { posts } = await run("r", source, { events: bodies });
  expect(posts.map(({ json }) => json.body)).toEqual(bodies);
});

test("a shell handler may set its own options, and a long message is cut between characters", async () => {
  const source = `shopt -s extglob; set -o noclobber
    handler() { case $1 in +([0-9])) echo "$1" ;; *) cat message >&2; false ;; esac; }`;
  const { posts } = await run("shell", source, { events: ["1", "{}", "2"], message: `${"日".repeat(3000)}é!` });
  expect(posts.map(({ json }) => json.errorMessage ?? json)).toEqual([1, expect.stringMatching(/^日+é!$/), 2]);
});

test("without R, the R runtime says so", async () => {
  const { posts } = await run("r", "", { env: { PATH: lambdaPath() } });
  expect(posts[0].json.errorMessage).toContain("This layer holds no R");
});

test("the R template runs with the command that `new` suggests, and says what Lambda lacks without its flag", async () => {
  const cwd = tempFolder();
  const { stderr } = await layerkit(cwd, ["new", "runtime", "r", "--template", "r"]);
  const next = /Next: layerkit (.*)/.exec(stderr)[1].split(" ");
  expect(await layerkit(cwd, [...next, "--timeout", "60"])).toMatchObject({ exitCode: 0 });
  expect(await layerkit(cwd, ["invoke"])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/has no command Rscript.*--host-system/),
  });
});
