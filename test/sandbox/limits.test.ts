import { describe, expect, test } from "vitest";
import { findRuntime } from "../../cli/lambda/runtimes.ts";
import { explainLine } from "../../cli/sandbox/system/explanations.ts";
import { onLinux, onWindows } from "../support/cli.ts";
import { withMode } from "../support/project.ts";
import { plainExtension, rawZip, sandboxWith } from "../support/sandbox.ts";

describe.runIf(onLinux)("memory", () => {
  const code = `const held = [];
    export async function handler(megabytes) {
      held.push(Buffer.alloc(megabytes << 20, 1));
      await new Promise((resolve) => setTimeout(resolve, megabytes));
      return held.length;
    }`;

  test("past the function's size ends the invocation, and the next one starts afresh", async () => {
    const { invoke, json, lines } = await sandboxWith({ code, memory: 128 });
    expect([await json(20), await json(20)]).toEqual([1, 2]);
    expect((await invoke(200)).error).toMatchObject({ errorType: "Runtime.OutOfMemory" });
    expect(lines("layerkit")).toEqual([expect.stringMatching(/held \d+ MB of memory, and have 128 MB/)]);
    expect(await json(1)).toBe(1);
  });

  test("counts the extensions' too, but not the program that they share", async () => {
    const extensions = (init) =>
      Object.fromEntries([1, 2, 3].map((n) => [`extensions/e${n}`, plainExtension({ init })]));
    const light = await sandboxWith({ code, memory: 160, opt: extensions("") });
    expect(await light.json(1)).toBe(1);
    const heavy = await sandboxWith({
      code,
      memory: 160,
      opt: extensions("globalThis.held = Buffer.alloc(50 << 20, 1)"),
    });
    expect((await heavy.invoke(1)).error).toMatchObject({ errorType: "Runtime.OutOfMemory" });
  });
});

test.skipIf(onWindows)("without isolation, the PATH still has only Lambda's commands, and sh is bash", async () => {
  const wrapper = '#!/bin/sh\nargs=("$@")\ntar --version\necho x | cat\nfind\nexec "$@"';
  const { json, lines } = await sandboxWith({
    isolate: false,
    opt: { wrapper, "bin/find": "#!/usr/bin/env sh\necho the layer" },
    env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrapper" },
  });
  await json();
  expect(lines("function")).toEqual([expect.stringContaining("tar: command not found"), "x", "the layer"]);
  expect(lines("layerkit")).toEqual([expect.stringMatching(/has no command tar\. .*--host-system/)]);
});

test.skipIf(onWindows)("a function's file that Lambda's user could not read is reported", async () => {
  const task = {
    "index.mjs": "export const handler = async () => 1",
    "lib/a.js": withMode(0o600, ""),
    "lib/b.js": withMode(0o640, ""),
  };
  const { lines } = await sandboxWith({ task });
  expect(lines("layerkit")).toEqual([expect.stringMatching(/could not read .*a\.js \(mode 600\), nor 1 other file\./)]);
});

test("zips bring their own variables, and two that disagree are reported unless the user decides", async () => {
  const zip = (layer, env) => rawZip({ [`.layerkit/${layer}.json`]: JSON.stringify({ format: 1, layer, env }) });
  const layers = [
    await zip("a", { MODE: "a", SAME: "1", RUBYOPT: "-a" }),
    await zip("b", { MODE: "b", SAME: "1", RUBYOPT: "-b" }),
  ];
  const code = "export const handler = async () => [process.env.MODE, process.env.RUBYOPT]";
  const { json, lines } = await sandboxWith({ layers, code });
  expect([await json(), lines("layerkit")]).toEqual([
    ["b", "-a -b"],
    [expect.stringContaining("a and b need different values of MODE")],
  ]);
  expect((await sandboxWith({ layers, code, env: { MODE: "c" } })).lines("layerkit")).toEqual([]);
});

const settings = { runtime: findRuntime("python3.13"), tmpSizeMb: 512 };

test.each([
  ["/opt/w: line 3: xargs: command not found", "has no command xargs"],
  ["/usr/bin/env: ‘perl’: No such file or directory", "has no command perl"],
  ["sh: /opt/bin/t: /usr/bin/python3: bad interpreter: No such file or directory", "has no command python3"],
  ["/bin/sh: 1: git: not found", "has no command git"],
  ["Error: spawnSync ffmpeg ENOENT", "has no command ffmpeg"],
  ['exec: "git": executable file not found in $PATH', "has no command git"],
  ["FileNotFoundError: [Errno 2] No such file or directory: 'node'", "has no command node"],
  ["ImportError: libGL.so.1: cannot open shared object file: No such file or directory", "has no library libGL.so.1"],
  ["libssl.so.3: cannot open shared object file", "Lambda has libssl.so.3, but this machine does not"],
  ["ImportError: Unable to find zbar shared library", "has no library zbar that Python can find"],
  ["ImportError: failed to find libmagic.  Check your installation", "has no library libmagic that"],
  ["Could not find library card 7", undefined],
  ["Could not find lib/settings.py", undefined],
  ["ENOENT: no such file or directory, open '/dev/shm/a'", "no /dev/shm"],
  ["/opt/w: line 2: /dev/tty: No such file or directory", "no terminals"],
  ["Fontconfig error: Cannot load default config file: File not found", "no fonts"],
  ["MagicException: b'could not find any valid magic files!'", "set MAGIC"],
  ["OSError: [Errno 28] No space left on device", "/tmp holds 512 MB"],
  ["EMFILE: too many open files", "1,024"],
  ["[Errno 30] Read-only file system: '/home/sbx_user1051'", "only /tmp"],
  ["FileNotFoundError: [Errno 2] No such file or directory: 'my-settings'", undefined],
  ["Error: spawn /opt/bin/tool ENOENT", undefined],
  ["User not found", undefined],
])("%j is explained as %j", (line, explanation) => {
  expect(explainLine(line, settings)).toEqual(explanation && expect.stringContaining(explanation));
});
