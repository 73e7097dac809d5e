import { appendFileSync, cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { repoRoot, testEnv } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { startMoto } from "../tools/moto.ts";

const shell = (cwd, env) => execa({ cwd, env: { ...testEnv, ...env }, extendEnv: false });

/** The working tree as a repository of its own, with nothing installed or compiled. */
async function freshClone() {
  const clone = tempFolder();
  const { stdout } = await shell(repoRoot)`git ls-files --cached --others --exclude-standard -z`;
  for (const file of stdout.split("\0").filter((name) => name && existsSync(join(repoRoot, name)))) {
    cpSync(join(repoRoot, file), join(clone, file));
  }
  await shell(clone)`git init --quiet`;
  await shell(clone)`git add --all`;
  await shell(clone)`git -c user.name=test -c user.email=test@example.com commit --quiet -m test`;
  return clone;
}

test("the demo runs on a fresh clone, and its packed CLI does the main job against moto", async () => {
  const clone = await freshClone();
  const demo = await shell(clone)`npm run demo`;
  expect(demo.stderr).toContain("[hello] invoked: ");
  expect(demo.stdout).toMatch(/planned +hello-x86_64 in eu-west-1.*\nplanned +hello-arm64/);

  const [prefix, root] = [tempFolder(), tempFolder()];
  await shell(clone)`npm pack --pack-destination ${prefix}`;
  await shell(prefix)`npm install --global --prefix ${prefix} ./${readdirSync(prefix)[0]}`;
  const { env, aws } = await startMoto();
  const layerkit = (...args) =>
    shell(root, { ...env, AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: undefined })(
      join(prefix, "bin/layerkit"),
      args,
    );

  await layerkit("new", "extension", "hello");
  const build = async () => JSON.parse((await layerkit("build", "--arch", "arm64", "--json")).stdout).artifacts[0];
  const { codeSha256, zippedBytes } = await build();
  const arn = "arn:aws:lambda:eu-west-1:123456789012:layer:hello-arm64:1";
  const publish = () => layerkit("publish", "--arch", "arm64", "--region", "eu-west-1");
  const { stdout, stderr } = await publish();
  expect(stdout).toBe(`published  ${arn}`);
  expect(stderr).not.toMatch(/warning/i);
  expect((await publish()).stdout).toBe(`unchanged  ${arn}`);

  expect(
    await aws("lambda", "get-layer-version", "--layer-name", "hello-arm64", "--version-number", "1"),
  ).toMatchObject({
    Content: { CodeSha256: codeSha256, CodeSize: zippedBytes },
    Description: "The hello extension",
    CompatibleArchitectures: ["arm64"],
    CompatibleRuntimes: expect.arrayContaining(["nodejs24.x", "python3.13", "provided.al2023"]),
  });
  expect((await aws("lambda", "list-layer-versions", "--layer-name", "hello-arm64")).LayerVersions).toHaveLength(1);

  // A change to layerkit itself is an input; where it is installed is not.
  appendFileSync(join(prefix, "lib/node_modules/layerkit/lib/cli/main.js"), "\n");
  expect(await build()).toMatchObject({ cached: false, codeSha256 });
  const here = await shell(root)`node ${join(clone, "lib/cli/main.js")} build --arch arm64 --json`;
  expect(JSON.parse(here.stdout).artifacts[0]).toMatchObject({ cached: false, codeSha256 });
});

test("installed from a git URL, the CLI runs, and the library and the SDK have types", async () => {
  const root = tempFolder({ "package.json": { private: true, type: "module" } });
  await shell(root)`npm install --save-dev git+file://${await freshClone()}`;
  await shell(root)`npx --no-install layerkit new extension hello --template script`;
  expect((await shell(root)`npx --no-install layerkit build`).stdout).toContain("hello-arm64.zip");

  const types = ["--types", "node", "--typeRoots", join(repoRoot, "node_modules/@types")];
  const check = (file) =>
    shell(root)({ reject: false })(join(repoRoot, "node_modules/.bin/tsc"), [
      "--noEmit",
      "--strict",
      "--skipLibCheck",
      "false",
      "--module",
      "nodenext",
      ...types,
      file,
    ]);
  writeFiles(root, {
    "right.ts":
      'import { runExtension } from "layerkit/extension"; await runExtension({ onInvoke: (e) => e.requestId });',
    "wrong.ts":
      'import { runExtension } from "layerkit/extension"; await runExtension({ onInvoke: (e) => e.payload });',
  });
  writeFiles(root, {
    "sandbox.ts":
      'import { startSandbox } from "layerkit/testing"; (await (await startSandbox()).invoke()).payload.trim();',
    "sandbox.js": `import { startSandbox } from "layerkit/testing";
      const sandbox = await startSandbox();
      console.log((await sandbox.invoke(1)).payload);
      await sandbox.stop();`,
  });
  expect((await shell(root)`node sandbox.js`).stdout).toBe('{"received":1}');
  expect((await check("sandbox.ts")).stdout).toBe("");
  expect((await check("right.ts")).stdout).toBe("");
  expect((await check("wrong.ts")).stdout).toContain("'payload' does not exist on type 'InvokeEvent'");

  // Bundled libraries such as zod are not installed here, so a public type that needs one fails.
  writeFiles(root, {
    "library.ts": `import { build, LayerkitError } from "layerkit";
      try {
        const { artifacts } = await build({ reporter: { step: (label) => console.log(label) } });
        // @ts-expect-error
        artifacts[0].noSuchField;
      } catch (error) {
        if (error instanceof LayerkitError) console.log(error.fix, error.findings?.[0]?.rule);
      }`,
    "library.cjs": 'require("layerkit").list().then(({ layers }) => console.log(layers[0].name));',
  });
  expect(await check("library.ts")).toMatchObject({ exitCode: 0, stdout: "" });
  expect((await shell(root)`node library.cjs`).stdout).toBe("hello");
});

test("installed globally from a git URL, the CLI runs", async () => {
  const prefix = tempFolder();
  await shell(prefix)`npm install --global --install-links --prefix ${prefix} git+file://${await freshClone()}`;
  expect((await shell(tempFolder())(join(prefix, "bin/layerkit"), ["add", "deno-runtime"])).stdout).toContain(
    "package-lock.json",
  );
});
