import fc from "fast-check";
import { expect, test } from "vitest";
import { layOut, lookUp } from "../../cli/build/npm/layout.ts";

const NAMES = ["a", "b", "c", "d", "e"];
/** For one package: which of three versions it takes of each name, if any, and whether as a peer. */
const choices = fc.tuple(...NAMES.map(() => fc.option(fc.tuple(fc.nat(2), fc.boolean()), { freq: 2 })));

test("in any graph, every package finds exactly the versions that it is locked to", () => {
  const resolves = fc.property(fc.array(choices, { minLength: 16, maxLength: 16 }), (all) => {
    const [root, ...packages] = all.map((_, index) => ({ name: NAMES[Math.floor((index - 1) / 3)], edges: [] }));
    [root, ...packages].forEach((from, index) => {
      // Only onward, since a circle of differing versions has no layout.
      const later = all[index].flatMap((choice, name) =>
        choice && name > NAMES.indexOf(from.name) ? [[name, ...choice]] : [],
      );
      from.edges = later.map(([name, version, peer]) => ({
        name: NAMES[name],
        to: packages[name * 3 + version],
        peer,
      }));
    });
    const tree = layOut(root, () => true);
    expect(new Set(tree.map(({ path }) => path)).size).toBe(tree.length);
    for (const { name, to } of root.edges)
      expect(tree.find(({ path }) => path === `node_modules/${name}`).package).toBe(to);
    for (const placed of tree) {
      for (const { name, to } of placed.package.edges) expect(lookUp(placed, name).package).toBe(to);
    }
  });
  fc.assert(resolves, { seed: 5, numRuns: 300 });
});
