import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { readContent } from "../../cli/check/check.ts";
import { judge, judgeTogether } from "../../cli/check/verdict.ts";
import { RULE_IDS } from "../../cli/project/rule-ids.ts";
import { bufferEntry, folderEntry, linkEntry } from "../../cli/zip/entry.ts";
import { DamagedEntry } from "../../cli/zip/read.ts";
import { repoRoot } from "../support/cli.ts";
import { elf } from "../support/elf.ts";

// Runtimes become deprecated as time passes, so the rules are judged on a fixed day.
vi.setSystemTime("2026-12-01");

// A file is its content, or a function from its path to its entry.
const mode =
  (bits, content = "#!/bin/sh\n") =>
  (path) =>
    bufferEntry(path, content, bits);
const link = (target) => (path) => linkEntry(path, target);
const sized = (megabytes) => (path) => ({ ...bufferEntry(path, "\0"), size: megabytes * 2 ** 20 });
const damaged = (path) => ({
  ...bufferEntry(path, "x"),
  read() {
    throw new DamagedEntry("a.zip", path, "fails its checksum", true);
  },
});

function candidate(files, { zippedBytes, ...claims } = {}) {
  const entries = Object.entries(files).map(([name, given]) => {
    const path = name.trimEnd();
    return typeof given === "function" ? given(path) : bufferEntry(path, given, 0o755);
  });
  return {
    ...readContent(entries),
    label: "a",
    assumptions: [],
    zippedBytes,
    claims: { target: "x86_64", runtimes: ["nodejs24.x"], ...claims },
  };
}
const summarise = (findings) =>
  findings.map(({ rule, severity }) => (severity === "error" ? rule : `${rule}?`)).join(" ");

const SH = "#!/bin/sh\n";
const NODE = "#!/usr/bin/env node\n";
const MACH_O = Buffer.from("cffaedfe07000001", "hex");
const PE = Buffer.from("4d5a90000300", "hex");
const ZIP = Buffer.from("504b03041400", "hex");
const program = (options) => elf({ program: true, ...options });
const needs = (version, library = "libc.so.6") => ({
  needed: [library],
  versions: { [library]: version },
});
const on = (...runtimes) => ({ runtimes });
const many = (count) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`extensions/e${n}`, SH]));
const PKG = "nodejs/node_modules/p";
const addon = (...symbols) => elf({ symbols });
const forAbi = (abi) => addon(`node_register_module_v${abi}`);
const npm = (manifest, folder = PKG) => ({ [`${folder}/package.json`]: JSON.stringify(manifest) });
const requires = (...lines) => ({
  "python/p-1.dist-info/METADATA": `Name: p\n${lines.map((line) => `Requires-Dist: ${line}\n`).join("")}\nRequires-Dist: prose`,
});
const MAGIC = { 3.11: 3495, 3.13: 3571 };
function pyc(version, { flags = 0, sourceBytes = 0 } = {}) {
  const header = Buffer.alloc(20);
  header.writeUInt16LE(MAGIC[version]);
  header.write("\r\n", 2);
  header.writeUInt32LE(flags, 4);
  header.writeUInt32LE(sourceBytes, 12);
  return header;
}
const CACHED = "python/p/__pycache__/a.cpython-313.pyc";
const PYTHON = on("python3.13");
const SITE = "python/lib/python3.13/site-packages";
const WRAPS = { kind: "wrapper", env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrap" } };
// Put together here, so that this file holds nothing that looks like a secret.
const AWS_KEY = ["AKIA", "Q2W3E4R5T6Y7U2I3"].join("");
const { privateKey } = generateKeyPairSync("ed25519", {
  privateKeyEncoding: { type: "pkcs8", format: "pem" },
});

/** For each rule: layers that fail it, with `?` for a warning, and near misses that pass (""). */
const CASES = {
  "not-executable": [
    ["not-executable", { bootstrap: mode(0o644) }],
    ["not-executable", { "extensions/e": mode(0o754) }],
    ["not-executable", { wrap: mode(0o644) }, WRAPS],
    ["not-executable", { "bin/tool": mode(0o644, program()) }],
    ["not-executable", { bootstrap: link("real"), real: mode(0o644) }],
    [
      "",
      {
        bootstrap: link("real"),
        real: SH,
        "lib/sourced.sh": mode(0o644),
        "bin/notes": mode(0o644, "text"),
      },
    ],
  ],
  unreadable: [
    ["unreadable", { f: mode(0o600) }],
    ["unreadable", { d: (path) => ({ ...folderEntry(path), mode: 0o744 }), "d/f": "" }],
    ["", { f: mode(0o444) }],
  ],
  "shebang-crlf": [
    ["shebang-crlf", { bootstrap: "#!/bin/sh\r\n" }],
    ["shebang-crlf?", { "tool/run.sh": "#!/bin/sh\r\n" }],
    ["", { [`${PKG}/cli.js`]: "#!/usr/bin/env node\r\n" }],
  ],
  "shebang-bom": [
    ["shebang-bom", { "extensions/e": `\uFEFF${SH}` }],
    ["", { "share/a.txt": "\uFEFFtext" }],
  ],
  "missing-interpreter": [
    ["missing-interpreter", { "extensions/e": "#!/usr/bin/env bash -e\n" }],
    ["missing-interpreter", { "extensions/e": NODE }, on("nodejs24.x", "python3.13")],
    ["missing-interpreter", { "extensions/e": "#!/usr/bin/node\n" }],
    ["missing-interpreter", { "bin/t": "#!/home/me/venv/bin/python\n" }, on("python3.13")],
    ["missing-interpreter", { "bin/t": "#!/usr/bin/env python3.12\n" }, on("python3.13")],
    ["missing-interpreter?", { "extensions/e": NODE }, on()],
    ["missing-interpreter?", { "bin/t": "#!/usr/bin/env python3\n" }],
    ["missing-interpreter?", { bootstrap: "#!/usr/bin/env Rscript\n" }],
    ["", { "extensions/e": "#!/usr/bin/env -S node --no-warnings\n", "bin/t": "#! /bin/bash -e\n" }],
    ["", { "extensions/e": NODE, "bin/node": program(), bootstrap: "#!/opt/bin/node\n" }, on("provided.al2023")],
  ],
  "stray-file": [
    ["stray-file", { "extensions/README.md": "# Hi" }],
    ["", { "extensions/e": SH, "extensions/docs/README.md": "# Hi" }],
  ],
  "not-a-program": [
    ["not-a-program", { bootstrap: "echo hi" }],
    ["", { bootstrap: program() }],
  ],
  "too-many-extensions": [
    ["too-many-extensions", many(11)],
    ["", many(10)],
  ],
  "no-bootstrap": [
    ["no-bootstrap", { "bin/bootstrap": SH }, { kind: "runtime" }],
    ["", { bootstrap: SH }, { kind: "runtime" }],
  ],
  "no-extension": [
    ["no-extension?", { "extensions/e/run": SH }],
    ["no-extension", { "extensions/e/e": SH }, { kind: "extension" }],
    ["", { "lib/e.cjs": "" }, { kind: "extension", env: { NODE_OPTIONS: "--require /opt/lib/e.cjs" } }],
  ],
  "no-wrapper": [
    ["no-wrapper", { other: SH }, WRAPS],
    ["", { wrap: SH }, WRAPS],
  ],

  "wrong-architecture": [
    ["wrong-architecture", { "bin/t": program({ arch: "arm64" }) }],
    ["wrong-architecture", { "bin/t": program() }, { target: "any" }],
    ["wrong-architecture", { [`${PKG}/prebuilds/linux-arm64/a.node`]: elf({ arch: "arm64" }) }],
    [
      "wrong-architecture",
      {
        [`${PKG}/build/Release/a.node`]: elf({ arch: "arm64" }),
        [`${PKG}/prebuilds/linux-x64/a.node`]: elf(),
      },
    ],
    ["wrong-architecture", { "extensions/e-arm64": program({ arch: "arm64" }), "extensions/e-x64": program() }],
    [
      "",
      {
        [`${PKG}/prebuilds/linux-arm64/a.node`]: elf({ arch: "arm64" }),
        [`${PKG}/prebuilds/linux-x64/a.node`]: elf(),
      },
      { target: "any" },
    ],
    ["", { "tool/x86_64/t": program(), "tool/riscv64/t": elf({ arch: "riscv" }) }],
  ],
  "foreign-binary": [
    ["foreign-binary", { [`${PKG}/build/Release/a.node`]: MACH_O }],
    ["foreign-binary", { [`${PKG}-win32-x64/a.node`]: PE }],
    [
      "foreign-binary",
      {
        [`${PKG}-darwin-arm64/a.node`]: MACH_O,
        [`${PKG}-darwin-arm64/package.json`]: '{"os":["darwin"]}',
      },
    ],
    ["foreign-binary", { bootstrap: MACH_O }],
    ["foreign-binary", { "python/p/_a.abi3.so": MACH_O }, on("python3.13")],
    ["", { [`${PKG}-darwin-arm64/a.node`]: MACH_O, [`${PKG}-linux-x64-gnu/a.node`]: elf() }],
    [
      "",
      {
        [`${PKG}/fsevents.node`]: MACH_O,
        [`${PKG}/package.json`]: '{"os": ["darwin"]}',
        "python/setuptools/cli.exe": PE,
      },
    ],
  ],
  musl: [
    ["musl", { "bin/t": program({ interpreter: "/lib/ld-musl-x86_64.so.1" }) }],
    ["musl", { [`${PKG}-linuxmusl-x64/a.node`]: elf({ needed: ["libc.musl-x86_64.so.1"] }) }],
    [
      "",
      {
        [`${PKG}-linuxmusl-x64/a.node`]: elf({ needed: ["libc.so"] }),
        [`${PKG}-linux-x64/a.node`]: elf(),
      },
    ],
  ],
  "malformed-binary": [
    ["malformed-binary", { "bin/t": program().subarray(0, 900) }],
    ["", { "bin/t": program() }],
  ],
  "python-module": [
    ["python-module", { "python/p/_a.cpython-312-x86_64-linux-gnu.so": elf() }, on("python3.13")],
    ["python-module", { "python/p/_a.cpython-313-x86_64-linux-gnu.so": elf() }, on("python3.12", "python3.13")],
    ["python-module", { "python/p/_a.cpython-313-aarch64-linux-gnu.so": elf({ arch: "arm64" }) }, on("python3.13")],
    ["python-module", { "python/p/_a.cpython-313-darwin.so": MACH_O }, on()],
    ["python-module", { "python/p/_a.cp313-win_amd64.pyd": PE }, on("python3.13")],
    ["python-module?", { "python/p/a.cpython-312-x86_64-linux-gnu.so": elf(), "python/p/a.py": "" }, on("python3.13")],
    [
      "",
      {
        "python/lib/python3.12/site-packages/p/_a.cpython-312-x86_64-linux-gnu.so": elf(),
        "python/lib/python3.13/site-packages/p/_a.cpython-313-x86_64-linux-gnu.so": elf(),
        "python/q/_b.abi3.so": elf(),
      },
      on("python3.12", "python3.13"),
    ],
  ],
  "node-abi": [
    ["node-abi?", { [`${PKG}/a.node`]: forAbi(127) }],
    ["node-abi?", { [`${PKG}/a.node`]: forAbi(137) }, on("nodejs22.x", "nodejs24.x")],
    ["node-abi?", { [`${PKG}/a.node`]: forAbi(137) }, on()],
    ["node-abi?", { [`${PKG}/a.node`]: addon("node_module_register") }, on("nodejs22.x", "nodejs24.x")],
    ["node-abi?", { "lib/e/a.node": forAbi(127) }],
    ["", { [`${PKG}/a.node`]: addon("node_module_register") }],
    ["", { [`${PKG}/a.node`]: addon("napi_register_module_v1") }, on("nodejs22.x", "nodejs26.x")],
    ["", { [`${PKG}/a-127.node`]: forAbi(127), [`${PKG}/a-137.node`]: forAbi(137) }, on("nodejs22.x", "nodejs24.x")],
    ["", { [`${PKG}/node.abi115.node`]: forAbi(115), [`${PKG}/node.napi.node`]: addon("napi_module_register") }],
    [
      "",
      { "nodejs/node22/node_modules/p/a.node": forAbi(127), [`${PKG}/a.node`]: forAbi(137) },
      on("nodejs22.x", "nodejs24.x"),
    ],
    ["", { "tool/node": program(), "tool/a.node": forAbi(127) }],
  ],
  "glibc-version": [
    ["glibc-version", { "python/a.abi3.so": elf(needs("GLIBC_2.27")) }, on("python3.13", "python3.11")],
    ["glibc-version", { [`${SITE}/a.abi3.so`]: elf(needs("GLIBC_2.38")) }, on("python3.13", "python3.11")],
    ["", { [`${SITE}/a.abi3.so`]: elf(needs("GLIBC_2.27")) }, on("python3.13", "python3.11")],
    ["", { "nodejs/node24/node_modules/p/a.node": elf(needs("GLIBC_2.28")) }, on("nodejs24.x", "nodejs18.x")],
    ["", { "python/a.abi3.so": elf(needs("GLIBC_2.27")) }, on("python3.13", "java17")],
    ["glibc-version", { "bin/t": program(needs("GLIBC_2.38")) }],
    ["glibc-version", { "bin/t": program(needs("GLIBC_ABI_DT_RELR")) }, on()],
    ["glibc-version", { "bin/t": program(needs("GLIBC_2.28")) }, on("python3.13", "python3.11")],
    ["glibc-version?", { "bin/t": program(needs("GLIBC_2.28")) }, on()],
    ["glibc-version", { "bin/t": program(needs("CXXABI_1.3.13", "libstdc++.so.6")) }, on("java17")],
    // The system's comes before /opt/lib, unless an RPATH says otherwise.
    ["glibc-version", { "bin/t": program(needs("GLIBCXX_3.4.34", "libstdc++.so.6")), "lib/libstdc++.so.6": elf() }],
    [
      "",
      {
        "bin/t": program({ ...needs("GLIBCXX_3.4.34", "libstdc++.so.6"), rpath: "/opt/lib" }),
        "lib/libstdc++.so.6": elf(),
      },
    ],
    ["", { "bin/a": program(needs("GLIBC_2.34")), "bin/b": program(needs("GLIBC_2.4")) }],
  ],
  "missing-library": [
    ["", { [`${SITE}/a.abi3.so`]: elf({ needed: ["libssl.so.3"] }) }, on("python3.13", "python3.11")],
    // A tool finds its own libraries, but a program's must be found before it starts.
    [
      "",
      { "t/1/run": program(), "t/1/_internal/libx.so": elf(), "t/1/_internal/m/m.so": elf({ needed: ["libx.so"] }) },
    ],
    ["missing-library", { "t/1/run": program(), "u/libx.so": elf(), "t/1/m.so": elf({ needed: ["libx.so"] }) }],
    ["missing-library", { "t/run": program({ needed: ["libx.so"] }), "t/libx.so": elf() }],
    ["", { "t/real": program({ needed: ["libx.so"] }), "t/libx.so": elf(), "t/run": `${SH}LD_LIBRARY_PATH=/opt/t` }],
    [
      "missing-library?",
      { "python/numba/np/ufunc/omppool.abi3.so": elf({ needed: ["libgomp.so.1.0.0"] }) },
      on("python3.13"),
    ],
    ["", { [`${PKG}/linux_x64/a.node`]: elf(), [`${PKG}/openbsd_x64/a.node`]: elf({ needed: ["libc++.so.9.0"] }) }],
    ["missing-library", { "bin/t": program({ needed: ["libatomic.so.1"] }) }],
    ["missing-library", { "bin/t": program({ needed: ["libx.so"] }), "lib64/libx.so": elf() }],
    ["missing-library", { "bin/t": program({ needed: ["libssl.so.3"] }) }, on("java17")],
    ["missing-library", { "python/p/_a.abi3.so": elf({ needed: ["libpq.so.5"] }) }, on("python3.13")],
    ["missing-library?", { "bin/t": program({ needed: ["libkrb5.so.3"] }) }],
    ["missing-library?", { [`${PKG}/libprovider.so`]: elf({ needed: ["libx.so"] }) }],
    [
      "",
      {
        "bin/t": program({ needed: ["libx.so", "libz.so.1"] }),
        "lib/libx.so": link("libx.so.1"),
        "lib/libx.so.1": elf(),
      },
    ],
    ["", { "bin/t": program({ needed: ["libx.so"] }), "x/libx.so": elf() }, { env: { LD_LIBRARY_PATH: "/opt/x" } }],
    // An RPATH serves a library's own needs too, and a RUNPATH does not.
    ...[
      ["", "rpath"],
      ["missing-library", "runpath"],
    ].map(([expected, kind]) => [
      expected,
      {
        "t/bin/t": program({ needed: ["liba.so"], [kind]: "$ORIGIN/../libs" }),
        "t/libs/liba.so": elf({ needed: ["libb.so"] }),
        "t/libs/libb.so": elf(),
      },
    ]),
  ],
  "missing-loader": [
    ["missing-loader", { "bin/t": program({ interpreter: "/nix/store/x/ld-linux-x86-64.so.2" }) }],
    [
      "",
      {
        "bin/t": program({ interpreter: "/opt/lib/ld.so", ...needs("GLIBC_2.40") }),
        "lib/ld.so": elf(),
      },
    ],
  ],

  "missing-entry": [
    ["missing-entry?", { ...npm({ main: "dist/index.js" }), [`${PKG}/src/a.js`]: "" }],
    ["missing-entry?", npm({ main: "index.js" })],
    ["missing-entry?", npm({ exports: { ".": { types: "./a.d.ts", import: "./a.mjs" } } })],
    ["missing-entry?", npm({}, "nodejs/node_modules/@prisma/client")],
    [
      "missing-entry?",
      {
        ...npm({}, "nodejs/node_modules/@prisma/client"),
        "nodejs/node_modules/.prisma/client/index.js": 'throw new Error("@prisma/client did not initialize yet.")',
      },
    ],
    ["missing-entry?", { ...requires(), "python/p-1.dist-info/RECORD": "p/__init__.py,,\n" }, PYTHON],
    ["", { ...npm({}, "nodejs/node_modules/@prisma/client"), "nodejs/node_modules/.prisma/client/index.js": "" }],
    ["", { ...npm({ main: "./lib" }), [`${PKG}/lib/index.js`]: "" }],
    ["", { ...npm({ main: "gone.js" }), [`${PKG}/index.js`]: "" }],
    ["", { ...npm({ exports: { ".": "./gone.js", "./a": "./a.js" } }), [`${PKG}/a.js`]: "" }],
    ...[{ main: "" }, { main: false }, { main: "index.d.ts" }, { main: "index.js", types: "index.d.ts" }, null].map(
      (manifest) => ["", npm(manifest)],
    ),
    ["", { ...requires(), "python/p-1.dist-info/RECORD": "p.py,,\ntests/__init__.py,,\n", "python/p.py": "" }, PYTHON],
  ],
  "missing-dependency": [
    ["missing-dependency?", { ...npm({ dependencies: { q: "1" } }), [`${PKG}/index.js`]: 'require("q")' }],
    ["missing-dependency?", { ...npm({ dependencies: { "@s/q": "1" } }), [`${PKG}/a.mjs`]: "import a from '@s/q/a'" }],
    ["missing-dependency?", requires("Q.r (>=1)"), PYTHON],
    ["missing-dependency?", requires("q"), on()],
    ["missing-dependency?", requires('q; python_version < "3.13"'), on("python3.12", "python3.13")],
    ["missing-dependency?", { ...requires("q"), [`${SITE}/q.py`]: "" }, on("python3.12", "python3.13")],
    [
      "",
      {
        ...npm({
          dependencies: { nan: "1", o: "1", "@aws-sdk/client-s3": "3", q: "1", punycode: "2" },
          optionalDependencies: { o: "1" },
        }),
        [`${PKG}/index.js`]: 'require("o"); require("@aws-sdk/client-s3"); require("q"); require("punycode")',
        "nodejs/node24/node_modules/q/index.js": "",
      },
    ],
    [
      "",
      [{ ...npm({ dependencies: { q: "1" } }), [`${PKG}/index.js`]: 'require("q")' }, npm({}, "nodejs/node_modules/q")],
    ],
    [
      "",
      {
        ...requires("boto3", 'a; extra == "x"', 'b; python_version < "3.13"', "opencv-python", "Q.r"),
        "python/opencv_python_headless-4.dist-info/RECORD": "",
        [`${SITE}/q_r-1.dist-info/RECORD`]: "",
      },
      PYTHON,
    ],
  ],
  "not-installed": [
    ["not-installed?", npm({ dependencies: { q: "1" } }, "nodejs")],
    ["not-installed?", { ...npm({ dependencies: { q: "1" } }, "nodejs"), "nodejs/a.js": 'require("q")' }],
    ["not-installed?", { "python/requirements.txt": "# web\r\nrequests==2.32\r\n" }, PYTHON],
    ["not-installed?", { "pyproject.toml": '[project]\ndependencies = [\n  "psycopg[binary]",\n]' }, PYTHON],
    ["", { ...npm({ dependencies: { q: "1" } }, "nodejs"), "nodejs/bundle.js": "" }],
    ["", { ...npm({ dependencies: { p: "1" } }, "nodejs"), [`${PKG}/index.js`]: "" }],
    ["", npm({ devDependencies: { q: "1" }, dependencies: { "@aws-sdk/client-s3": "3" } }, "nodejs")],
    ["", { "requirements.txt": "PyYAML\n", "python/yaml/__init__.py": "" }, PYTHON],
    ["", { "requirements.txt": "boto3\n-r other.txt\n", "python/a.py": "" }, PYTHON],
  ],
  "python-bytecode": [
    ["python-bytecode?", { "python/p/a.pyc": pyc(3.11), "python/p/b.pyc": pyc(3.11) }, PYTHON],
    ["python-bytecode?", { [CACHED]: pyc(3.13) }, PYTHON],
    ["python-bytecode?", { [CACHED]: pyc(3.13), "python/p/a.py": "" }, on("python3.14")],
    ["python-bytecode?", { [CACHED]: pyc(3.13), "python/p/a.py": "" }, { ...PYTHON, hasFixedDates: true }],
    ["python-bytecode?", { [CACHED]: pyc(3.13, { sourceBytes: 9 }), "python/p/a.py": "" }, PYTHON],
    ["", { [CACHED]: pyc(3.13), "python/p/a.py": "" }, PYTHON],
    ["", { [CACHED]: pyc(3.13, { flags: 1 }), "python/p/a.py": "" }, { ...PYTHON, hasFixedDates: true }],
    ["", { [`${SITE}/a.pyc`]: pyc(3.13), "tool/a.pyc": pyc(3.11) }, on("python3.12", "python3.13")],
  ],
  "hidden-by-lambda": [
    ["hidden-by-lambda?", { "bin/curl": program() }],
    ["hidden-by-lambda?", { "bin/node": program() }],
    ["hidden-by-lambda?", { "lib/libsqlite3.so.0": link("s.so"), "lib/s.so": elf() }],
    ["hidden-by-lambda?", { "lib/libz.so.1": elf(), "bin/t": program({ runpath: "$ORIGIN/../lib" }) }],
    ["", { "lib/libz.so.1": elf(), "bin/t": program({ rpath: "$ORIGIN/../lib" }) }],
    ["", { "lib/libz.so.1": elf() }, { env: { LD_LIBRARY_PATH: "/opt/lib:/lib64" } }],
    ["", { "lib/libssl.so.3": elf(), "bin/node": program(), "bin/find": program() }, on("nodejs24.x", "java17")],
    ["", { "bin/curl": program(), "extensions/e": `${SH}/opt/bin/curl` }],
  ],
  "search-path": [
    ["search-path?", { f: "" }, { ...PYTHON, env: { PYTHONPATH: "/opt/mine" } }],
    ["search-path?", { [`${SITE}/a.py`]: "" }, { ...PYTHON, env: { PYTHONPATH: "/opt/python" } }],
    ["search-path?", { f: "" }, { env: { NODE_PATH: "/opt/nodejs/node_modules" } }],
    ["", { f: "" }, { env: { NODE_PATH: "/opt/a:/opt/nodejs/node_modules/:/var/runtime/node_modules" } }],
    ["", { f: "" }, { ...PYTHON, env: { PYTHONPATH: "/opt/mine:/opt/python", NODE_PATH: "/opt/a" } }],
  ],

  "wrapping-folder": [
    ["wrapping-folder", { [`my-layer/${PKG}/i.js`]: "", "README.md": "" }],
    ["wrapping-folder", { "a/b/python/p-1.dist-info/RECORD": "" }],
    ["wrapping-folder", { "x/extensions/e": SH }],
    ["wrapping-folder", { "opt/bin/t": SH }],
    [
      "",
      {
        "ffmpeg/bin/ffmpeg": program(),
        "ffmpeg/lib/a.so": elf(),
        "ffmpeg/extensions/plugin.so": elf(),
      },
    ],
  ],
  "misplaced-packages": [
    ["misplaced-packages?", { "Python/helper.py": "" }, on()],
    ["misplaced-packages?", { "Bin/tool": SH }, on()],
    ["misplaced-packages?", { "java/a.jar": ZIP }, on("java21")],
    ["misplaced-packages?", { "java/lib/more/a.jar": ZIP }, on()],
    ["", { "Python/bin/python3": program() }, on()],
    ["", { "otel-javaagent.jar": ZIP, "python/p/jars/a.jar": ZIP }, on()],
    ["", { "tool/run": SH, "tool/a.jar": ZIP }, on("java21")],
    ["", { "tool/1.0/dist/run": program(), "tool/1.0/dist/_internal/p-1.dist-info/RECORD": "" }],
    ...["python/python", "python/package", "python/Lib/site-packages", "python/venv/lib/python3.13/site-packages"].map(
      (site) => ["misplaced-packages", { [`${site}/p-1.dist-info/RECORD`]: "" }, on("python3.13")],
    ),
    ...["x/python/utils.py", "Python/p/__init__.py", "helpers.py"].map((path) => [
      "misplaced-packages?",
      { [path]: "" },
      on("python3.13"),
    ]),
    ["misplaced-packages?", { "python/utils.py": "" }],
    ["misplaced-packages?", { "node_modules/p/i.js": "", "index.js": "" }],
    ["misplaced-packages", { "node_modules/p/i.js": "", "bin/t": SH }],
    ["misplaced-packages", { "node_modules/p/i.js": "", "node_modules/p/node_modules/q/i.js": "" }],
    ["misplaced-packages", { "node/node_modules/p/i.js": "" }],
    ["misplaced-packages", { "p-1.dist-info/RECORD": "", "p/_vendor/q-1.dist-info/RECORD": "", "bin/p": SH }],
    ["misplaced-packages", { "python/site-packages/p-1.dist-info/RECORD": "" }],
    ["misplaced-packages", { "lib/python3.13/site-packages/p-1.dist-info/RECORD": "" }],
    [
      "",
      {
        "tool/main.js": "",
        "tool/node_modules/p/i.js": "",
        "awscli/aws": SH,
        "awscli/p-1.dist-info/RECORD": "",
      },
    ],
    [
      "",
      {
        "python/p-1.dist-info/RECORD": "",
        "python/p/_vendor/q-1.dist-info/RECORD": "",
        [`${PKG}/node_modules/q/i.js`]: "",
      },
    ],
    ["", { "libs/p-1.dist-info/RECORD": "" }, { env: { PYTHONPATH: "/var/runtime:/opt/libs/" } }],
  ],
  "unsearched-version": [
    ["unsearched-version", { "nodejs/node22/node_modules/p/i.js": "" }],
    ["unsearched-version", { "python/lib/python3.12/site-packages/p.py": "" }, on("python3.13")],
    ["unsearched-version?", { "nodejs/node22/node_modules/p/i.js": "", "nodejs/node24/node_modules/p/i.js": "" }],
    ["", { "nodejs/node24/node_modules/p/i.js": "" }],
  ],
  "nested-zip": [
    ["nested-zip", { "layer.zip": ZIP }],
    ["", { "java/lib/a.jar": ZIP, "share/data.zip": ZIP }, on("java21")],
  ],
  litter: [
    ["litter?", { f: "", "__MACOSX/._f": "", "__MACOSX/._g": "" }],
    ["", { ".gitignore": "" }],
  ],
  backslash: [
    ["backslash", { "python\\a.py": "" }],
    ["", { "python/a.py": "" }, on("python3.13")],
  ],
  "unsafe-path": [
    ["unsafe-path", { ["é".repeat(128)]: "" }],
    ["unsafe-path", { "a/../../b": "" }],
    ["unsafe-path", { "/etc/b": "" }],
    ["", { "a..b/..c": "" }],
  ],
  duplicate: [
    ["duplicate", { a: "", "a ": "" }],
    ["duplicate", { a: "", "a/b": "" }],
    ["", { d: folderEntry, "d ": folderEntry, "d/a": "", "d/A": "" }],
  ],
  "bad-checksum": [
    ["bad-checksum", { a: damaged }],
    ["", { a: "x" }],
  ],
  "dangling-link": [
    ["dangling-link", { f: "", a: link("b") }],
    ["dangling-link", { f: "", a: link("a") }],
    ["", { "d/f": "", e: link("d"), a: link("/opt/e/f"), "d/up": link("../a") }],
  ],
  "escaping-link": [
    ["escaping-link", { f: "", a: link("../home/me/x") }],
    ["escaping-link?", { f: "", a: link("/tmp/cache") }],
    ["", { f: "", a: link("../opt/f") }],
  ],

  empty: [
    ["empty", { d: folderEntry }],
    ["", { f: "" }],
  ],
  "unzipped-size": [
    ["unzipped-size", { f: sized(250) }],
    ["unzipped-size?", { f: sized(245) }],
    ["", { f: sized(240) }],
  ],
  "zipped-size": [
    ["zipped-size?", { f: "" }, { zippedBytes: 52_428_800 }],
    ["", { f: "" }, { zippedBytes: 52_428_799 }],
    ["", { f: "" }, { zippedBytes: 6e7, hasBucket: true }],
  ],
  budget: [
    ["budget", { f: sized(2) }, { check: { budget: { unzipped: "1.5 MB" } } }],
    ["budget", { f: "" }, { zippedBytes: 1025, check: { budget: { zipped: "1 KB" } } }],
    ["", { f: sized(2) }, { zippedBytes: 1024, check: { budget: { zipped: 1024, unzipped: "2MB" } } }],
  ],
  "unknown-runtime": [
    ["unknown-runtime", { f: "" }, on("node24")],
    ["unknown-runtime?", { f: "" }, on("nodejs28.x")],
    ["", { f: "" }],
  ],
  "deprecated-runtime": [
    ["deprecated-runtime?", { f: "" }, on("nodejs18.x")],
    ["", { f: "" }, on("python3.14")],
    ["", { f: "" }, { ...on("nodejs18.x"), runtimesAreDefault: true }],
  ],
  "too-many-runtimes": [
    ["too-many-runtimes", { f: "" }, on(...Array(16).fill("java25"))],
    ["", { f: "" }, on(...Array(15).fill("java25"))],
  ],
  "invalid-metadata": [
    ["invalid-metadata", { f: "" }, { name: "a.b" }],
    ["invalid-metadata", { f: "" }, { description: "x".repeat(257) }],
    ["invalid-metadata", { f: "" }, { license: "x".repeat(513) }],
    ["", { f: "" }, { name: "x".repeat(140), description: "x".repeat(256) }],
  ],
  "too-many-layers": [
    ["too-many-layers", Array(6).fill({ f: "" })],
    ["", Array(5).fill({ f: "" })],
  ],
  "combined-size": [
    ["combined-size", [{ a: sized(125) }, { b: sized(125) }]],
    ["", [{ a: sized(125) }, { b: sized(124) }]],
  ],
  "conflicting-layers": [
    ["conflicting-layers?", [{ a: "" }, { b: "" }], [{ runtimes: ["nodejs24.x"] }, { runtimes: ["python3.13"] }]],
    ["conflicting-layers?", [{ a: "" }, { b: "" }], [{ env: { A: "1" } }, { env: { A: "2" } }]],
    ["", [{ a: "" }, { b: "" }], [{ runtimes: [] }, { runtimes: ["python3.13"] }]],
    ["", [{ a: "" }, { b: "" }], [{ env: { A: "1", NODE_OPTIONS: "-a" } }, { env: { A: "1", NODE_OPTIONS: "-b" } }]],
  ],
  overwritten: [
    ["overwritten?", [{ f: "1" }, { f: "2" }]],
    ["overwritten", [{ f: "" }, { "f/g": "" }]],
    [
      "",
      [
        { "bin/t": program({ needed: ["libx.so"] }), f: "same" },
        { "lib/libx.so": elf(), f: "same" },
      ],
    ],
  ],

  "env-file": [
    ["env-file?", { ".env.production": "# c\nURL=x" }],
    ["env-file?", { ".env": Buffer.from("\uFEFFURL=x\r\n", "utf16le") }],
    ["env-file?", { [`${PKG}/.env`]: "API_KEY=abc" }],
    ["", { ".env.example": "A=1", ".env": "A=\n", [`${PKG}/.env`]: "REDIS_PORT=6379" }],
  ],
  "npm-token": [
    ["npm-token?", { ".npmrc": "//example.com/:_authToken=abc" }],
    ["npm-token?", { "a.js": `"npm_${"a1".repeat(18)}"` }],
    [
      "",
      {
        ".npmrc": "//example.com/:_authToken=$\u007bTOKEN}",
        "a.js": "process.env.npm_config_cache",
      },
    ],
  ],
  "aws-key": [
    ["aws-key?", { [`${PKG}/config.js`]: `key = "${AWS_KEY}"` }],
    ["", { "a.txt": "AKIAIOSFODNN7EXAMPLE ASIAPACIFICREGIONONE", [`${PKG}/test/a.js`]: AWS_KEY }],
  ],
  "private-key": [
    ["private-key?", { "id.pem": privateKey }],
    ["private-key?", { "account.json": JSON.stringify({ privateKey }) }],
    [
      "",
      {
        "parse.js": `startsWith("${privateKey.split("\n")[0]}")`,
        "python/p/tests/a.key": privateKey,
      },
      on("python3.13"),
    ],
  ],
};

describe.each(RULE_IDS)("%s", (rule) => {
  test.each(CASES[rule])("case %#: %j", (expected, files, claims) => {
    const verdicts = Array.isArray(files)
      ? judgeTogether(files.map((each, index) => candidate(each, claims?.[index])))
      : [judge(candidate(files, claims))];
    // Some cases need an old runtime or a copy of a system library, but are about something else.
    const incidental = ["deprecated-runtime", ...(rule === "glibc-version" ? ["hidden-by-lambda"] : [])];
    const findings = verdicts
      .flatMap((verdict) => verdict.findings)
      .filter((found) => !incidental.includes(found.rule) || rule === found.rule);
    expect(summarise(findings)).toBe(expected);
    expect(JSON.stringify(findings)).not.toContain(AWS_KEY);
  });

  test("has a failing case, a passing case and a row in the docs", () => {
    const outcomes = CASES[rule].map(([expected]) => expected.replace("?", ""));
    expect(new Set(outcomes)).toEqual(new Set([rule, ""]));
    expect(readFileSync(join(repoRoot, "docs/checks.md"), "utf8")).toContain(`| \`${rule}\` |`);
  });
});

test("a rule is silenced by id, for a path, a folder, a glob or everywhere", () => {
  const files = {
    "a/x": mode(0o600),
    "b/c/x": mode(0o600),
    "d/x.key": mode(0o600),
    "e/x": mode(0o600),
  };
  const left = (...ignore) => judge(candidate(files, { check: { ignore } })).findings.map(({ path }) => path);
  expect(
    left(...["a/x", "b/", "**/*.key"].map((path) => ({ rule: "unreadable", path })), {
      rule: "litter",
    }),
  ).toEqual(["e/x"]);
  expect(left({ rule: "unreadable" })).toEqual([]);
});
