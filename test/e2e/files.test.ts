import {
  appendFileSync,
  chmodSync,
  cpSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  utimesSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { buildOne, hostArch, layerkitJson, onWindows, repoRoot } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { emptyFolder, link, tempFolder, withMode, writeFiles } from "../support/project.ts";
import { zipContents, zipListing } from "../support/zip.ts";

/** A project whose layer `a` ships its folder `opt`. */
function project(files, config = {}, outside = {}) {
  const root = tempFolder(outside);
  writeFiles(join(root, "layers/a"), {
    "layer.json": { kind: "dependency", files: { ".": "opt" }, ...config },
  });
  writeFiles(join(root, "layers/a/opt"), files);
  return root;
}

const listing = async (root) => zipListing((await buildOne(root)).zip);
const failure = async (root, exitCode = 1) => (await layerkitJson(root, ["build"], { exitCode })).error;

test.skipIf(onWindows)("modes are right whatever the checkout's were", async () => {
  const root = project({
    "bin/placed": withMode(0o600, "#!/bin/sh\n"),
    "share/data": withMode(0o600, "data"),
    "share/empty": emptyFolder,
    "share/library.so": withMode(0o666, elf({ arch: hostArch, soname: "library.so" })),
    "share/marked": withMode(0o4700, "data"),
    "share/program": withMode(0o644, elf({ arch: hostArch, program: true })),
    "share/script": withMode(0o644, "#!/bin/sh\n"),
  });
  chmodSync(join(root, "layers/a/opt/share"), 0o700);
  expect(await listing(root)).toEqual([
    "755 bin/",
    "755 bin/placed",
    "755 share/",
    "644 share/data",
    "755 share/empty/",
    "644 share/library.so",
    "755 share/marked",
    "755 share/program",
    "755 share/script",
  ]);
});

test("a file gets the exec bit for its place alone, with no #! and no ELF header", async () => {
  const paths = ["bin/deeper/data", "bin/tool", "bootstrap", "extensions/e", "share/bootstrap"];
  // The checks would refuse programs that Linux cannot start, and only their modes matter here.
  const check = { ignore: [{ rule: "not-a-program" }, { rule: "stray-file" }] };
  const root = project(Object.fromEntries(paths.map((path) => [path, withMode(0o644, "text")])), { check });
  expect((await listing(root)).filter((line) => !line.endsWith("/"))).toEqual([
    "644 bin/deeper/data",
    "755 bin/tool",
    "755 bootstrap",
    "755 extensions/e",
    "644 share/bootstrap",
  ]);
});

test("{arch} picks a source for each zip, and excludes and litter are left out", async () => {
  const root = project(
    {
      "x86_64/t": "intel",
      "arm64/t": "arm",
      "share/a.map": "",
      "share/tmp/b": "",
      "share/.DS_Store": "",
      "share/.keep": "",
    },
    {
      files: { "data/t": "opt/{arch}/t", share: "opt\\share" },
      exclude: ["**/*.map", "share/tmp/"],
    },
  );
  const { artifacts } = await layerkitJson(root, ["build", "--arch", "amd64,linux-arm64"]);
  const read = async ({ zip }) => (await zipContents(zip)).get("data/t").content.toString();
  expect(await Promise.all(artifacts.map(read))).toEqual(["intel", "arm"]);
  expect(await zipListing(artifacts[0].zip)).toEqual(["755 data/", "644 data/t", "755 share/", "644 share/.keep"]);
});

test('"any" is one zip whichever architecture is asked for, with a record beside it', async () => {
  const root = project({ f: "" }, { architectures: ["any"], license: "MIT" });
  const artifact = await buildOne(root);
  expect(readdirSync(join(root, "dist"))).toEqual(["a-any.json", "a-any.zip"]);
  expect(JSON.parse(readFileSync(join(root, "dist/a-any.json"), "utf8"))).toMatchObject({
    format: 1,
    license: "MIT",
    publish: { name: "a" },
    codeSha256: artifact.codeSha256,
    zippedBytes: statSync(artifact.zip).size,
  });
});

describe("links", () => {
  test("stay links inside the layer, and follow their targets' new places", async () => {
    const root = project(
      { "l/x.1.2": "x", "l/x.1": link("x.1.2"), "l/x": link("x.1"), "d/dir": link("../l") },
      { files: { lib: "opt/l", "deep/er": "opt/d" } },
    );
    writeFiles(root, { "layers/a/opt/d/absolute": link(join(root, "layers/a/opt/l/x.1.2")) });
    expect((await listing(root)).filter((line) => line.includes("->"))).toEqual([
      "deep/er/absolute -> ../../lib/x.1.2",
      "deep/er/dir -> ../../lib",
      "lib/x -> x.1",
      "lib/x.1 -> x.1.2",
    ]);
  });

  test("are copied from elsewhere in the project, or from what is excluded", async () => {
    const root = project(
      {
        one: link("../../../shared"),
        two: link("../../../shared/f"),
        hidden: "h",
        three: link("hidden"),
      },
      { exclude: ["hidden"] },
      { "shared/f": "f", "shared/g": link("f") },
    );
    expect(await listing(root)).toEqual(["755 one/", "644 one/f", "one/g -> f", "644 three", "644 two"]);
  });

  test.each([
    [{ x: link("nowhere") }, "does not exist"],
    [{ x: link("y"), y: link("x") }, "loops"],
    [{ "d/up": link("..") }, "loops"],
    [{ x: link(process.execPath) }, "leaves the project"],
  ])("case %# is an error", async (files, problem) => {
    expect(await failure(project(files))).toMatchObject({
      code: "bad-link",
      message: expect.stringContaining(problem),
    });
  });
});

test.each([
  [{ a: "", b: "" }, { files: { x: "opt/a", "./x": "opt/b" } }, "collision", 1],
  [{ a: "", b: "" }, { files: { x: "opt/a", "x/y": "opt/b" } }, "collision", 1],
  [{ "d/f": "", "e/f": "" }, { files: { x: "opt/d", "x/": "opt/e" } }, "collision", 1],
  [{ a: "" }, { files: { x: "opt/missing" } }, "missing-file", 2],
  [{ a: "" }, { files: {} }, "check-failed", 1],
])("%j with %j fails as %s", async (files, config, code, exitCode) => {
  expect((await failure(project(files, config), exitCode)).code).toBe(code);
});

test.skipIf(onWindows).each(["a\\b", "c:d"])("a file named %s is refused", async (name) => {
  expect((await failure(project({ [name]: "" }))).code).toBe("bad-name");
});

describe("rebuilding", () => {
  const status = async (root) =>
    (await layerkitJson(root, ["list"])).layers[0].builds.find(({ arch }) => arch === hostArch).status;

  test("list follows the build from missing to current to stale", async () => {
    const root = project({ f: "one" });
    expect(await status(root)).toBe("missing");
    const first = await buildOne(root);
    expect(await status(root)).toBe("current");
    expect(await buildOne(root)).toEqual({ ...first, cached: true });
    writeFiles(root, { "layers/a/opt/f": "two" });
    expect(await status(root)).toBe("stale");
  });

  test.each([
    [
      "content of the same size and date",
      (file) => {
        writeFiles(file, { "": "two" });
        utimesSync(file, 1000, 1000);
      },
    ],
    ...(onWindows ? [] : [["a mode", (file) => chmodSync(file, 0o755)]]),
    ["a new empty folder", (file) => writeFiles(file, { "../g": emptyFolder })],
    ["the zip itself", (_file, zip) => writeFiles(zip, { "": "damaged" })],
    ["its record", (_file, zip) => writeFiles(zip.replace(/zip$/, "json"), { "": "{" })],
  ])("a change to %s is not missed", async (_what, change) => {
    const root = project({ f: "one" });
    const file = join(root, "layers/a/opt/f");
    utimesSync(file, 1000, 1000);
    change(file, (await buildOne(root)).zip);
    expect((await buildOne(root)).cached).toBe(false);
  });

  test.each(["lib/cli/main.js", "lib/sdk/extension.js"])(
    "a change to layerkit's own %s is not missed",
    async (file) => {
      const [root, copy] = [project({ f: "" }), tempFolder()];
      for (const name of ["lib", "package.json"]) cpSync(join(repoRoot, name), join(copy, name), { recursive: true });
      symlinkSync(join(repoRoot, "node_modules"), join(copy, "node_modules"), "junction");
      const options = { main: join(copy, "lib/cli/main.js") };

      await buildOne(root);
      expect((await buildOne(root, options)).cached).toBe(true);
      appendFileSync(join(copy, file), "\n");
      expect((await buildOne(root, options)).cached).toBe(false);
    },
  );

  test("new metadata reaches the record without a new zip", async () => {
    const root = project({ f: "" });
    await buildOne(root);
    writeFiles(root, {
      "layers/a/layer.json": { kind: "dependency", files: { ".": "opt" }, description: "new" },
    });
    expect(await status(root)).toBe("stale");
    const { zip, cached } = await buildOne(root);
    expect(cached).toBe(true);
    expect(JSON.parse(readFileSync(zip.replace(/zip$/, "json"), "utf8")).description).toBe("new");
  });

  test("a failed build leaves the last good zip", async () => {
    const root = project({ f: "" });
    const { zip } = await buildOne(root);
    const good = readFileSync(zip);
    writeFiles(root, { "layers/a/opt/x": link("nowhere") });
    await failure(root);
    expect(readFileSync(zip)).toEqual(good);
  });
});

test("exclude takes the patterns that people write", async () => {
  const files = { "a/b.map": "", "a/keep.map": "", "a/doc": "", doc: "", top: "" };
  const root = project(files, { exclude: ["*.map", "!**/keep.map", "doc", "/top"] });
  expect(await listing(root)).toEqual(["755 a/", "644 a/doc", "644 a/keep.map"]);
});

test("a draft that a killed build left in dist/ is removed", async () => {
  const root = project({ f: "" }, { architectures: "any" }, { "dist/.a-any.zip-99999999-0123456789ab.tmp": "" });
  await buildOne(root);
  expect(readdirSync(join(root, "dist"))).toEqual(["a-any.json", "a-any.zip"]);
});
