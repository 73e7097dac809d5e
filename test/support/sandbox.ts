import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { bufferEntry, folderEntry, parentsOf } from "../../cli/zip/entry.ts";
import { writeZip } from "../../cli/zip/write.ts";
import { startSandbox } from "../../lib/cli/testing.js";
import { tempFolder } from "./project.ts";

/** A zip that layerkit did not build or check. Scripts are executable; `[mode, content]` sets a mode. */
export async function rawZip(files) {
  const zip = join(tempFolder(), "layer.zip");
  const entries = Object.entries(files).map(([path, given]) => {
    if (given.type) return { ...given, path };
    const [mode, content] = Array.isArray(given) ? given : [String(given).startsWith("#!") ? 0o755 : 0o644, given];
    return bufferEntry(path, content, mode);
  });
  await writeZip(zip, [...[...new Set(Object.keys(files).flatMap(parentsOf))].map(folderEntry), ...entries]);
  return zip;
}

/** A sandbox for the current test. `opt` is a layer's files, and `code` the function's source. */
export async function sandboxWith({ opt, code, task = code && { "index.mjs": code }, layers = [], ...options } = {}) {
  const sandbox = await startSandbox({
    layers: opt ? [...layers, await rawZip(opt)] : layers,
    function: task && tempFolder(task),
    // Tests share the machine, so only those about timeouts get a short one.
    timeout: 60,
    initTimeout: 60,
    ...options,
  });
  onTestFinished(sandbox.stop);
  const lines = (source) => sandbox.logs.filter((log) => log.source === source).map(({ line }) => line);
  const json = async (event) => {
    const { payload, error } = await sandbox.invoke(event);
    if (error) throw new Error(`${payload}\n${sandbox.logs.map(({ line }) => line).join("\n")}`);
    return JSON.parse(payload);
  };
  return { ...sandbox, lines, json };
}

/**
 * An extension written straight against Lambda's API, with none of our SDK. Its parts are source
 * text: `init` runs after registering, `invoke` and `shutdown` on each `event`.
 */
export function plainExtension({ name, events = ["INVOKE", "SHUTDOWN"], init = "", invoke = "", shutdown = "" } = {}) {
  return `#!/usr/bin/env node
  const api = "http://" + process.env.AWS_LAMBDA_RUNTIME_API;
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  (async () => {
    const registered = await fetch(api + "/2020-01-01/extension/register", {
      method: "POST",
      headers: { "Lambda-Extension-Name": ${name ? `"${name}"` : 'require("path").basename(__filename)'} },
      body: '${JSON.stringify({ events })}',
    });
    const headers = { "Lambda-Extension-Identifier": registered.headers.get("Lambda-Extension-Identifier") };
    ${init};
    for (;;) {
      const event = await (await fetch(api + "/2020-01-01/extension/event/next", { headers })).json();
      if (event.eventType === "INVOKE") { ${invoke}; continue; }
      ${shutdown};
      process.exit(0);
    }
  })();`;
}

export function isAlive(pid) {
  try {
    return (
      process.kill(pid, 0) &&
      !/\) Z /.test(process.platform === "linux" ? readFileSync(`/proc/${pid}/stat`, "utf8") : "")
    );
  } catch {
    return false;
  }
}
