// Real shells on a real terminal, which tmux provides.
import { join } from "node:path";
import { execa } from "execa";
import { expect, onTestFinished, test, vi } from "vitest";
import { binary, layerkitJson, testEnv } from "../../support/cli.ts";
import { tempFolder, withMode } from "../../support/project.ts";

async function openTerminal(cwd, shell) {
  const home = tempFolder({ layerkit: withMode(0o755, `#!/bin/sh\nexec "${process.execPath}" "${binary}" "$@"\n`) });
  const env = { ...testEnv, CI: undefined, HOME: home, LANG: "C.UTF-8", PATH: `${home}:${process.env.PATH}` };
  const tmux = (...args) => execa("tmux", ["-S", join(home, "socket"), ...args], { cwd, env, extendEnv: false });
  await tmux("new-session", "-d", "-x", "80", "-y", "50", shell);
  onTestFinished(() => tmux("kill-server"));
  return {
    press: (...keys) => tmux("send-keys", "--", ...keys),
    shows: (text) =>
      vi.waitFor(async () => expect((await tmux("capture-pane", "-p")).stdout).toContain(text), { timeout: 60_000 }),
  };
}

test.each([
  ["bash --norc", 'eval "$(layerkit completion bash)"'],
  ["zsh -f", 'autoload -Uz compinit; compinit -u; eval "$(layerkit completion zsh)"'],
  ["fish --no-config", "layerkit completion fish | source"],
])("%s completes commands, layers, options, their values and files", async (shell, load) => {
  const root = tempFolder({ "vendor.zip": "" });
  await layerkitJson(root, ["new", "wrapper", "greeter"]);
  const { press, shows } = await openTerminal(root, shell);
  await press(`${load}; echo lo''aded`, "Enter");
  await shows("loaded");
  let line = "layerkit ";
  await press(line);
  for (const [typed, word] of [
    ["che", "check"],
    ["", "greeter"],
    ["--ar", "--arch"],
    ["a", "arm64"],
    ["ven", "vendor.zip"],
  ]) {
    await press(typed, "Tab");
    line += `${word} `;
    await shows(line.trim());
  }
});

test("new asks for what is missing", async () => {
  const { press, shows } = await openTerminal(tempFolder(), "bash --norc");
  await press("layerkit new", "Enter");
  await shows("Which kind?");
  await press("Enter");
  await shows("Its name?");
  await press("greeter", "Enter");
  await shows("Which extension template?");
  await press("Down", "Down", "Enter");
  await shows("Next: layerkit");
  await press("clear; grep with layers/greeter/layer.json", "Enter");
  await shows('"with": "script"');
});
