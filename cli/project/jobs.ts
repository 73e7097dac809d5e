import { UsageError } from "../errors.ts";
import type { Architecture, Target } from "../lambda/architectures.ts";
import type { Layer } from "./layer.ts";

/** One layer for one architecture, which makes one zip. */
export interface Job {
  layer: Layer;
  target: Target;
}

/** One job for each layer and wanted architecture that the layer has. */
export function jobsFor(layers: readonly Layer[], wanted: readonly Architecture[]): Job[] {
  const jobs = layers.flatMap((layer) =>
    layer.targets
      .filter((target) => target === "any" || wanted.includes(target))
      .map((target) => ({ layer, target })),
  );
  if (jobs.length > 0) return jobs;
  throw new UsageError(
    "unknown-architecture",
    `${wanted.join(", ")} is not an architecture of ${layers.map(({ name }) => name).join(" or ")}.`,
    'Add it to "architectures" in layer.json, or leave out --arch.',
  );
}
