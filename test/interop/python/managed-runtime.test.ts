import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { sandboxWith } from "../../support/sandbox.ts";

const { stdout: version } = await execa("python3", ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"]);
const python = (code, options) =>
  sandboxWith({
    runtime: `python${version}`,
    task: { "index.py": `def handler(event, context):\n  ${code}` },
    ...options,
  });
const LAYER = { "python/fromlayer.py": "WORD = 'layer'" };
const IMPORTING = "import fromlayer; return fromlayer.WORD";

describe.each([true, false])("with isolate: %s", (isolate) => {
  test("the function's PYTHONPATH loses the layers' packages, with a fix that works", async () => {
    const sandbox = await python(IMPORTING, { isolate, opt: LAYER, env: { PYTHONPATH: "/var/task/src" } });
    expect((await sandbox.invoke()).error.errorMessage).toBe("No module named 'fromlayer'");
    const [, PYTHONPATH] = /Lambda does not search .* PYTHONPATH=(\S+)/.exec(sandbox.lines("layerkit").join("\n"));
    expect(await (await python(IMPORTING, { isolate, opt: LAYER, env: { PYTHONPATH } })).json()).toBe("layer");
  });

  test("no Python in there has the host's packages, whatever PYTHONPATH says", async () => {
    const probe = "import sys; print([p for p in sys.path if p.endswith('-packages') and '/var/lang/' not in p])";
    const code = `import subprocess, sys; exec("${probe}")
  return [subprocess.check_output([name, "-I", "-c", "${probe}"], text=True) for name in (sys.executable, "python3")]`;
    const sandbox = await python(code, { isolate, env: { PYTHONPATH: "/opt/python" } });
    expect(await sandbox.json()).toEqual(["[]\n", "[]\n"]);
    await expect.poll(() => sandbox.lines("function")).toEqual(["[]"]);
  });

  test("boto3 is there and signs a request, and a layer's packages come first", async () => {
    const code = `import boto3, jmespath
  url = boto3.client("s3", endpoint_url="http://127.0.0.1:1").generate_presigned_url("list_buckets")
  return ["Signature" in url, boto3.__file__, jmespath.WORD]`;
    const sandbox = await python(code, {
      isolate,
      opt: {
        "python/jmespath/__init__.py": "WORD = 'layer'",
        "python/jmespath/exceptions.py": "class JMESPathTypeError(Exception): pass",
      },
    });
    expect(await sandbox.json()).toEqual([
      true,
      expect.stringContaining(`/var/lang/lib/python${version}/site-packages/boto3`),
      "layer",
    ]);
  });
});

test("PYTHONPATH is set only once Python has started, so a wrapper that adds to it loses the layers", async () => {
  const plain = await python("import os; return os.environ['PYTHONPATH']");
  expect(await plain.json()).toMatch(/\/var\/runtime$/);

  const opt = { ...LAYER, wrap: '#!/bin/sh\necho "[$PYTHONPATH]"\nPYTHONPATH="/opt/agent:$PYTHONPATH" exec "$@"' };
  const wrapped = await python(IMPORTING, { opt, env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrap" } });
  expect((await wrapped.invoke()).error.errorType).toBe("ModuleNotFoundError");
  expect(wrapped.lines("function")[0]).toBe("[]");
  await expect.poll(() => wrapped.lines("layerkit").join()).toContain("If the wrapper sets PYTHONPATH");
});

test("boto3 is left out for code that does not import it, and a hidden import is explained", async () => {
  const sandbox = await python("__import__(event)", { opt: { "python/unused.py": "import boto3" } });
  expect((await sandbox.invoke("boto3")).error.errorMessage).toBe("No module named 'boto3'");
  await expect.poll(() => sandbox.lines("layerkit").join()).toContain("Lambda includes the AWS SDK, but boto3");
});
