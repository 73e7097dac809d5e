import { existsSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../system/run.ts";
import { targetPlatform } from "../../toolchains/fetch.ts";
import { type BuildContext, type ConfigOf, executableRecipe, type Recipe } from "../builder.ts";

/** Go has its own cache, so the whole build runs every time. It runs none of the user's code. */
export async function prepare(config: ConfigOf<"go">, context: BuildContext): Promise<Recipe> {
  const { layer, scratch, offline, probing } = context;
  const { os, cpu } = targetPlatform(context);
  const options = {
    cwd: layer.folder,
    env: {
      GOOS: os.replace("win32", "windows"),
      GOARCH: cpu.replace("x64", "amd64"),
      // Static, and for every CPU that Lambda has, whatever the user's own settings are.
      CGO_ENABLED: "0",
      GOAMD64: "v1",
      GOARM64: "v8.0",
      GOFLAGS: " ",
      GOEXPERIMENT: undefined,
      GOFIPS140: "off",
      ...((offline || probing) && { GOPROXY: "off" }),
    },
    failure: {
      code: "compile",
      message: `Go could not build ${layer.name}`,
      fix: "Correct the source and build again.",
    },
    install: "Install Go 1.21 or later, and put it on the PATH.",
  };
  const output = join(scratch, "program");
  const flags = [
    // Without this, Go writes a package that is not `main` as an archive, and reports no error.
    "-buildmode=exe",
    "-trimpath",
    "-buildvcs=false",
    "-ldflags=-s -w -buildid=",
    `-tags=${config.tags.join()}`,
    `-o=${output}`,
  ];
  // Go reads a bare path as an import path.
  const isFolder = !/^[./]/.test(config.package) && existsSync(join(layer.folder, config.package));
  const [version] = await Promise.all([
    run("go", ["env", "GOVERSION"], options),
    run("go", ["build", ...flags, "--", `${isFolder ? "./" : ""}${config.package}`], options),
  ]);
  return executableRecipe(layer, output, { go: version.replace(/^go/, "") });
}
