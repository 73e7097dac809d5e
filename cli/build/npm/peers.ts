import type { Edge, Package } from "./graph.ts";

/**
 * The graph with the peer dependencies that its lockfile left out, as Yarn's does. A package gets
 * each from whoever depends on it, and becomes two packages if two of those give different ones.
 */
export function withPeers(root: Package, peersOf: (of: Package) => string[]): Package {
  const made = new Map<Package, { provided: Package[]; instance: Package }[]>();

  function instanceOf(original: Package, offered: readonly Edge[]): Package {
    const missing = peersOf(original).filter(
      (name) => !original.edges.some((edge) => edge.name === name),
    );
    const peers = offered
      .filter(({ name }) => missing.includes(name))
      .map((edge) => ({ ...edge, peer: true }));
    const provided = peers.map(({ to }) => to);
    const variants = made.get(original) ?? [];
    const same = variants.find(
      (variant) =>
        variant.provided.length === provided.length &&
        variant.provided.every((each) => provided.includes(each)),
    );
    if (same) return same.instance;

    const instance: Package = { ...original, edges: [] };
    made.set(original, [...variants, { provided, instance }]);
    const own = [...original.edges, ...peers];
    const passedOn =
      original === root
        ? own
        : [...own, { name: original.name, to: original, optional: false, peer: false }];
    instance.edges = own.map((edge) => ({
      ...edge,
      to: instanceOf(edge.to, edge.peer ? offered : passedOn),
    }));
    return instance;
  }

  return instanceOf(root, []);
}
