import { UserError } from "../../errors.ts";
import type { Edge, Package } from "./graph.ts";
import { reachable } from "./platform.ts";

const MAX_DEPTH = 32;

export interface Placed {
  package: Package;
  /** From the layer's `nodejs` folder, such as `node_modules/a/node_modules/b`. */
  path: string;
  parent?: Placed;
  children: Map<string, Placed>;
}

/**
 * Lays out node_modules, without links, so that Node finds the locked version of every dependency.
 */
export function layOut(root: Package, follows: (edge: Edge) => boolean): Placed[] {
  const top: Placed = { package: root, path: "", children: new Map() };
  const queue = [top];

  function place(name: string, dependency: Package, parent: Placed): void {
    const path = `${parent.path}${parent.path && "/"}node_modules/${name}`;
    if (path.split("node_modules").length > MAX_DEPTH) {
      throw new UserError(
        "dependencies",
        `${name} depends on other versions of itself in a circle, which folders cannot hold.`,
        "Bring them to one version.",
      );
    }
    const placed = { package: dependency, path, parent, children: new Map() };
    parent.children.set(name, placed);
    queue.push(placed);
  }

  // The top level gets the direct dependencies, then the most used version of each other package.
  const demand = new Map<Package, number>();
  const edges = [root, ...reachable(root, follows)].flatMap((each) => each.edges.filter(follows));
  for (const { to } of edges) demand.set(to, (demand.get(to) ?? 0) + 1);
  const byDemand = edges.toSorted((a, b) => (demand.get(b.to) ?? 0) - (demand.get(a.to) ?? 0));
  for (const { name, to } of [...root.edges.filter(follows), ...byDemand]) {
    if (!top.children.has(name)) place(name, to, top);
  }

  for (const from of queue) {
    const own = from.package.edges.filter(follows);
    for (const { name, to } of own) {
      if (lookUp(from, name)?.package !== to) place(name, to, from);
    }
    // A package and its plug-in must share one copy of a peer. If the peer is nested, nest the
    // plug-in too.
    for (const { name, to } of own) {
      const found = lookUp(from, name);
      const split = to.edges.some(
        (edge) =>
          edge.peer && from.children.has(edge.name) && lookUp(from, edge.name)?.package === edge.to,
      );
      if (split && found?.parent !== from && from !== top) place(name, to, from);
    }
  }
  return queue.slice(1);
}

export function lookUp(from: Placed | undefined, name: string): Placed | undefined {
  return from && (from.children.get(name) ?? lookUp(from.parent, name));
}
