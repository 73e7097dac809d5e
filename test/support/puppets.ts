import { buffer } from "node:stream/consumers";
import { vi } from "vitest";
import { onWindows } from "./cli.ts";
import { sandboxWith } from "./sandbox.ts";

/** A process that only says where the API is. The test makes the calls on its behalf. */
const PUPPET = onWindows
  ? '#!/usr/bin/env node\nconsole.log("api", process.env.AWS_LAMBDA_RUNTIME_API); setTimeout(() => {}, 600_000);\n'
  : '#!/bin/sh\necho "api $AWS_LAMBDA_RUNTIME_API"\nexec sleep 600\n';

/** A sandbox whose runtime, and extension if it has one, are played by the test. */
export async function puppetSandbox({ extension = false, callOptions: firstCall = undefined, ...options } = {}) {
  const sandbox = await sandboxWith({
    opt: { bootstrap: PUPPET, ...(extension && { "extensions/e": PUPPET }) },
    ...options,
  });
  const call = (event, callOptions) => {
    const made = sandbox.call(event, callOptions);
    const answer = made.reply.then(async (reply) => ({
      text: String(await buffer(reply.body)),
      ...reply,
    }));
    return { ...made, answer };
  };
  const first = call({ n: 1 }, firstCall);
  const said = (source) => vi.waitUntil(() => sandbox.lines(source)[0], { timeout: 60_000, interval: 5 });
  const address = (await said(extension ? "extension:e" : "function")).slice(4);

  async function http(method, path, { headers, body } = {}) {
    const sent = body === undefined || typeof body === "string" ? body : JSON.stringify(body);
    const response = await fetch(`http://${address}${path}`, { method, headers, body: sent });
    const text = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      json: text ? JSON.parse(text) : undefined,
    };
  }
  /** For a call that may still be waiting when the test ends. */
  const poll = (...args) => http("GET", ...args).catch(() => undefined);

  const runtime = {
    started: () => said("function"),
    next: () => poll("/2018-06-01/runtime/invocation/next"),
    post: (id, route, request) => http("POST", `/2018-06-01/runtime/invocation/${id}/${route}`, request),
  };
  async function register(name, events = []) {
    const reply = await http("POST", "/2020-01-01/extension/register", {
      headers: { "Lambda-Extension-Name": name },
      body: { events },
    });
    const headers = {
      "Lambda-Extension-Identifier": reply.headers.get("Lambda-Extension-Identifier"),
    };
    return {
      ...reply,
      id: headers,
      next: () => poll("/2020-01-01/extension/event/next", { headers }),
    };
  }
  /** Answers the current call and asks for the next, so that the sandbox can stop. */
  async function finish({ requestId, report } = first) {
    await runtime.next();
    await runtime.post(requestId, "response", { body: "1" });
    void runtime.next();
    await report;
  }
  return { ...sandbox, address, call, first, http, runtime, register, finish };
}

export const refused = ({ status, json }) => `${status} ${json.errorType}`;
