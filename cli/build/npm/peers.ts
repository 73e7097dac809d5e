import type { Edge, Package } from "./graph.ts";

/**
 * Adds the peer dependencies that a lockfile leaves out, as Yarn's does. A package gets each peer
 * from the package that depends on it. If two dependents supply different versions, it is
 * duplicated.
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
