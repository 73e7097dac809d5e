// What Lambda's processes see in the namespace, held against real programs and libraries of the host.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { binary, layerkit, testEnv } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";
import { rawZip, sandboxWith } from "../../support/sandbox.ts";
import { serve } from "../../support/server.ts";

/** A function that runs its event in `sh`, and answers with all that this printed. */
const SHELL = `import { spawnSync } from "node:child_process";
export const handler = async (script) => spawnSync("sh", ["-c", "exec 2>&1; " + script], { encoding: "utf8" }).stdout.trim();`;

/** `opener NAME` says which build of a library it gets, as Python's ctypes would find out. */
async function compiled() {
  const cwd = tempFolder({
    "opener.c": `#include <dlfcn.h>
      #include <stdio.h>
      int main(int count, char **words) {
        for (int n = 1; n < count; n++) {
          void *library = dlopen(words[n], RTLD_NOW);
          puts(!library ? dlerror() : dlsym(library, "mine") ? "the layer's" : "the system's");
        }
      }`,
    "mine.c": "int mine;",
  });
  await execa("gcc", ["opener.c", "-o", "opener", "-ldl"], { cwd });
  await execa("gcc", ["-shared", "-fPIC", "mine.c", "-o", "mine.so"], { cwd });
  return { opener: [0o755, readFileSync(join(cwd, "opener"))], mine: readFileSync(join(cwd, "mine.so")) };
}

test("it runs as Lambda's user, with Lambda's limits", async () => {
  const { json, isolated, lines } = await sandboxWith({ code: SHELL });
  expect(isolated).toBe(true);
  expect(await json('id; ls -d ~; echo "[$HOME]" $(ulimit -n) $(ulimit -Hn) $([[ 1 ]] && echo bash)')).toMatch(
    /^uid=993\(sbx_user1051\).*\n.*No such file.*\n\[\] 1024 1024 bash$/,
  );
  expect(await json("for d in / /opt /var/task /usr/bin /etc /dev/shm /tmp; do touch $d/x 2>&- && echo $d; done")).toBe(
    "/tmp",
  );
  expect(await json("df -m --output=size /tmp")).toMatch(/ 512$/);
  const larger = await sandboxWith({ code: SHELL, tmpSize: 600 });
  expect(await larger.json("df -m --output=size /tmp")).toMatch(/ 600$/);
  expect(lines("layerkit")).toEqual([]);
});

test("only Lambda's devices are there, so bash cannot substitute a process", async () => {
  const wrapper = '#!/bin/sh\ncat <(echo substituted)\necho piped | cat /dev/stdin >/dev/stderr\nexec "$@"';
  const env = { AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrapper" };
  const { json, lines } = await sandboxWith({ code: SHELL, opt: { wrapper }, env });
  expect(await json("cd /dev; echo *")).toBe("full null random stderr stdin stdout urandom zero");
  expect(await json("echo lost >/dev/null; head -qc 4 /dev/zero /dev/urandom /dev/null | wc -c")).toBe("8");
  expect(lines("function")).toEqual([expect.stringMatching(/\/dev\/fd\/\d+: No such file/), "piped"]);
  expect(lines("layerkit")).toEqual([expect.stringContaining("Lambda has no /dev/fd")]);
});

test("only Lambda's commands are there, and they work", async () => {
  const { url } = await serve((_request, _body, response) => response.end("fetched"));
  const opt = { "bin/jq": "#!/bin/sh\necho layer", "bin/cat": "#!/bin/sh\necho layer" };
  const { json } = await sandboxWith({ code: SHELL, opt });
  expect(await json("command -v find xargs which tar gzip perl python3 git gcc ps")).toBe("");
  expect(await json("jq; echo system | cat")).toBe("layer\nsystem");
  expect(
    await json(
      `curl -s ${url.replace("127.0.0.1", "sandbox.localdomain")} | awk '{ print toupper($0) }' | sed s/F/f/ | grep -P 'f\\w'`,
    ),
  ).toBe("fETCHED");
  expect(await json("printf é | wc -m; printf é | iconv -t utf-16le | od -An -tx1")).toBe("1\n e9 00");
  expect(await json("grep -c 'BEGIN CERT' /etc/pki/tls/certs/ca-bundle.crt")).toMatch(/^\d\d+$/);
});

test("Amazon Linux 2 has find, and --host-system has everything", async () => {
  const bootstrap = "#!/bin/sh\ncommand -v find tar\nexit 1";
  async function found(options) {
    const { invoke, lines } = await sandboxWith({ opt: { bootstrap }, ...options });
    await invoke();
    return lines("function").map((path) => path.replace(/.*\//, ""));
  }
  expect(await found({ runtime: "provided.al2023" })).toEqual([]);
  expect(await found({ runtime: "provided.al2" })).toEqual(["find"]);
  expect(await found({ runtime: "provided.al2023", hostSystem: true })).toEqual(["find", "tar"]);
});

test("only Lambda's libraries are there, before the layer's, and not those that they need here", async () => {
  const { opener, mine } = await compiled();
  const opt = { "bin/opener": opener, "lib/libz.so.1": mine, "lib/libpsl.so.5": mine };
  const { json } = await sandboxWith({ code: SHELL, opt });
  // The host's libcurl links to libpsl and libbrotlidec.
  expect((await json("opener libz.so.1 libcurl.so.4 libpsl.so.5 libbrotlidec.so.1 libgomp.so.1")).split("\n")).toEqual([
    "the system's",
    "the system's",
    "the layer's",
    expect.stringContaining("cannot open"),
    expect.stringContaining("cannot open"),
  ]);
  expect(await json("LD_LIBRARY_PATH=/opt/lib opener libz.so.1 libm.so.6")).toBe("the layer's\nthe system's");
});

test("a layer's file that Lambda's user may not read or run fails here too", async () => {
  const opt = { secret: [0o600, "x"], "bin/tool": [0o744, "#!/bin/sh"], open: [0o644, "read"] };
  const { json, lines } = await sandboxWith({ code: SHELL, opt });
  expect(await json("cat /opt/secret; /opt/bin/tool; cat /opt/open")).toMatch(/^.*denied\n.*denied\nread$/);
  expect(lines("layerkit")).toEqual([expect.stringContaining("could not read /opt/secret (mode 600)")]);
});

test("a folder with a space and a backslash is mounted, and a cache that cannot be made is done without", async () => {
  const cwd = tempFolder({ "a b\\040/index.mjs": SHELL, "a b\\040/event.json": '"command -v sh tar"', "t m p/x": "" });
  const args = ["invoke", await rawZip({ x: "" }), "--function", "a b\\040", "--timeout", "60"];
  const runtime = ["--runtime", `nodejs${process.versions.node.split(".")[0]}.x`];
  const env = { TMPDIR: join(cwd, "t m p"), LAYERKIT_CACHE_DIR: "/sys/layerkit" };
  expect(await layerkit(cwd, [...args, ...runtime], { env })).toMatchObject({ stdout: '"/usr/bin/sh"' });
});

test("without isolation, a library of the host that Lambda lacks gets a warning", async () => {
  const { opener } = await compiled();
  const cwd = tempFolder({ "wait.c": "int pause(void); __attribute__((destructor)) void stay(void) { pause(); }" });
  await execa("gcc", ["-shared", "-fPIC", "wait.c", "-o", "wait.so"], { cwd });
  const code = `import { spawn } from "node:child_process";
    const names = ["libcurl.so.4", "libgomp.so.1", process.env.LAYERKIT_OPT + "/wait.so"];
    export const handler = async () => {
      const child = spawn("opener", names);
      while (!(await import("node:fs")).readFileSync("/proc/" + child.pid + "/maps", "utf8").includes("wait.so"));
    };`;
  const opt = { "bin/opener": opener, "wait.so": readFileSync(join(cwd, "wait.so")) };
  const { json, lines } = await sandboxWith({ code, opt, isolate: false });
  await json();
  expect(lines("layerkit")).toEqual([expect.stringMatching(/^libgomp.so.1 was loaded from this machine/)]);
});

test.each([
  ["the function", "cp index.mjs 'à disk'; cd 'à disk'", "The function's folder is mounted noexec"],
  ["TMPDIR", 'export TMPDIR="$PWD/à disk"', "The temporary folder is mounted noexec"],
])("with %s on a noexec mount, the file system is still Lambda's", async (_name, prepare, warning) => {
  const cwd = tempFolder({ "index.mjs": "export const handler = async () => process.cwd()", "à disk/x": "" });
  const script = `mount -t tmpfs -o noexec,nosuid,nodev none 'à disk' && ${prepare} && exec "$@"`;
  const args = ["invoke", await rawZip({ x: "" }), "--function", ".", "--timeout", "60"];
  const runtime = ["--runtime", `nodejs${process.versions.node.split(".")[0]}.x`];
  const command = ["-Urm", "sh", "-c", script, "sh", process.execPath, binary, ...args, ...runtime];
  expect(await execa("unshare", command, { cwd, env: testEnv, extendEnv: false })).toMatchObject({
    stdout: '"/var/task"',
    stderr: expect.stringContaining(warning),
  });
});
