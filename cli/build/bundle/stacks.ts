import type { Bundle } from "./for-node.ts";

/**
 * Makes a bundle's stack traces show the original files and lines. Node's source map support
 * applies to the whole process, so in a runtime it would slow the loading of every handler. This
 * reads the map only when a trace includes the bundle.
 */
export function withMappedStacks({ code, map }: Bundle): string {
  // On the bundle's first line, so that the map's line numbers stay correct.
  return `__mapStacks();${code}
function __mapStacks() {
  const plain = (error, frames) => [Error.prototype.toString.call(error), ...frames].join("\\n    at ");
  const format = Error.prepareStackTrace ?? plain;
  let map;
  Error.prepareStackTrace = (error, frames) =>
    format(error, frames).replace(/(?<=at |\\()(?:file:\\/\\/)?([^\\n(]+):(\\d+):(\\d+)/g, (frame, file, line, column) => {
      if (file !== __filename) return frame;
      map ??= new (require("node:module").SourceMap)(JSON.parse(${JSON.stringify(map)}));
      const { originalSource, originalLine, originalColumn } = map.findEntry(line - 1, column - 1);
      return originalSource ? originalSource + ":" + (originalLine + 1) + ":" + (originalColumn + 1) : frame;
    });
}
`;
}
