import { execa } from "execa";
import { expect, test } from "vitest";
import { tempFolder, withMode } from "../../support/project.ts";
import { sandboxWith } from "../../support/sandbox.ts";
import { copyAwsPythonRuntime } from "../tools/aws-runtimes.ts";

test("awslambdaric runs inside it", async () => {
  const task = tempFolder({
    wrap: withMode(0o755, '#!/bin/sh\nexec "$1" -m awslambdaric "$_HANDLER"'),
    "index.py": "def handler(event, context):\n    return [1 / event, type(context).__module__]\n",
  });
  const sandbox = await sandboxWith({
    function: task,
    runtime: copyAwsPythonRuntime(task),
    env: { AWS_LAMBDA_EXEC_WRAPPER: "/var/task/wrap" },
  });
  expect((await sandbox.invoke(0)).error.errorType).toBe("ZeroDivisionError");
  expect(await sandbox.json(2)).toEqual([0.5, "awslambdaric.lambda_context"]);
});

test.each([true, false])("Python searches Lambda's paths and not the host's (isolate: %s)", async (isolate) => {
  const { stdout: version } = await execa("python3", ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"]);
  const sandbox = await sandboxWith({
    isolate,
    runtime: `python${version}`,
    opt: {
      "python/a.py": "X = 'general'",
      "python/b.py": "X = 'b'",
      [`python/lib/python${version}/site-packages/a.py`]: "X = 'versioned'",
    },
    task: {
      "lambda_function.py": `import a, b, importlib.util, ssl, sys
def lambda_handler(event, context):
    return [a.X, b.X, "%d.%d" % sys.version_info[:2], importlib.util.find_spec("pip")]`,
    },
  });
  expect(await sandbox.json()).toEqual(["versioned", "b", version, null]);
});

test("a Python that is not installed is replaced by the nearest, with a warning", async () => {
  const sandbox = await sandboxWith({ runtime: "python3.99" });
  expect(await sandbox.json("echo")).toBe("echo");
  expect(sandbox.lines("layerkit")[0]).toMatch(/Python 3\.99 is not installed, so python3\.99 runs on 3\.\d+/);
});

test.each([
  ["GitPython==3.1.45", "git", "has no command git"],
  ["psycopg==3.2.10", "psycopg", "has no library libpq"],
])("%s passes the checks, and fails here as it would on Lambda", async (requirement, module, explanation) => {
  const { stdout: version } = await execa("python3", ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"]);
  const cwd = tempFolder({
    "layers/a/layer.json": { kind: "dependency", runtimes: [`python${version}`], build: { with: "python" } },
    "layers/a/requirements.txt": requirement,
  });
  const { invoke, lines } = await sandboxWith({ cwd, layers: ["a"], task: { "index.py": `import ${module}` } });
  expect((await invoke()).error.errorType).toMatch(/Import/);
  expect(lines("layerkit")).toContainEqual(expect.stringContaining(explanation));
});

test("Python's own modules work, and the libraries that they use here stay their own", async () => {
  const index = `import bz2, ctypes, lzma, pyexpat, sqlite3, ssl, zlib
def handler(event, context):
    try:
        ctypes.CDLL("libexpat.so.1")
    except OSError:
        return [pyexpat.ParserCreate().Parse("<a/>", True), ssl.create_default_context().cert_store_stats()["x509"] > 10]`;
  const sandbox = await sandboxWith({ runtime: "python3.13", task: { "index.py": index } });
  expect(await sandbox.json()).toEqual([1, true]);
});

test("what Python cannot do on Lambda fails, and what is suggested in its place works", async () => {
  const index = `import multiprocessing, pty
from concurrent.futures import ThreadPoolExecutor
def handler(code, context):
    if code:
        return exec(code)
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.get_context("fork").Process(target=theirs.send, args=[1]).start()
    return [ours.recv(), ThreadPoolExecutor().submit(abs, -2).result()]`;
  const { invoke, json, lines } = await sandboxWith({ runtime: "python3.13", task: { "index.py": index } });
  expect((await invoke("multiprocessing.Pool(1)")).error.errorType).toBe("FileNotFoundError");
  expect((await invoke("pty.openpty()")).error.errorMessage).toBe("out of pty devices");
  expect(await json("")).toEqual([1, 2]);
  expect(lines("layerkit").join("\n")).toMatch(/no \/dev\/shm.*ThreadPoolExecutor.*\n.*no terminals/);
  expect((await invoke("import tkinter")).error.errorType).toMatch(/^(Import|ModuleNotFound)Error$/);
});
