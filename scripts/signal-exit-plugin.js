// signal-exit ends the process on a signal unless it sees another listener. Node removes a
// `process.once` listener before calling it, so a program that used the library was ended in the
// middle of its own shutdown. This plugin makes the bundled signal-exit look first.

import { readFileSync } from "node:fs";

const LISTENS_LAST = ".on(sig, ";

export const signalExitListensFirst = {
  name: "signal-exit-listens-first",
  setup({ onResolve, onLoad }) {
    onLoad({ filter: /[\\/]signal-exit[\\/]dist[\\/][cm]js[\\/]index\.js$/ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!source.includes(LISTENS_LAST)) throw new Error(`${path} no longer has ${LISTENS_LAST}`);
      return { contents: source.replace(LISTENS_LAST, ".prependListener(sig, ") };
    });

    // proper-lockfile asks for version 3, which exports the bare function. Give it our copy.
    onResolve({ filter: /^signal-exit$/ }, ({ importer }) =>
      /[\\/]proper-lockfile[\\/]/.test(importer)
        ? { namespace: "signal-exit-3", path: "on-exit.cjs" }
        : undefined,
    );
    onLoad({ filter: /./, namespace: "signal-exit-3" }, () => ({
      contents: 'module.exports = require("./node_modules/signal-exit/dist/mjs/index.js").onExit;',
      resolveDir: ".",
    }));
  },
};
