import { UsageError } from "../errors.ts";
import { ARCHITECTURES, type Target } from "../lambda/architectures.ts";

const MAX_LENGTH = 64;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/i;

/** A layer's name is also a folder, an executable and a name in Lambda, so it must suit all three. */
export function checkLayerName(name: string): void {
  if (/^[A-Za-z0-9][\w-]*$/.test(name) && name.length <= MAX_LENGTH && !WINDOWS_DEVICE.test(name)) {
    return;
  }
  throw new UsageError(
    "invalid-name",
    `${JSON.stringify(name)} cannot be a layer's name.`,
    WINDOWS_DEVICE.test(name)
      ? "Windows reserves it; choose another."
      : `Use up to ${MAX_LENGTH} letters, digits, - and _, starting with a letter or digit.`,
  );
}

/** The name in Lambda. A layer for any architecture has no `{arch}` part. */
export function publishedName(pattern: string, name: string, target: Target): string {
  const forTarget =
    target === "any"
      ? pattern.replace(/[-_]\{arch\}|\{arch\}[-_]?/g, "")
      : pattern.replaceAll("{arch}", target);
  return forTarget.replaceAll("{name}", name);
}

/** A layer's names in Lambda for `targets`. By default, for any "architectures" that it may have had. */
export function possibleNames(
  { name, publish }: { name: string; publish: { name: string } },
  targets: readonly Target[] = [...ARCHITECTURES, "any"],
): string[] {
  return targets.map((target) => publishedName(publish.name, name, target));
}

/**
 * The folder in the zip for the node_modules that a layer's bundle loads. In nodejs/, they would
 * replace another layer's copies.
 */
export function unbundledFolder(name: string): string {
  return `lib/${name}.packages`;
}

/** The path in the zip of the module that loads a layer's internal extension. */
export function internalModulePath(name: string): string {
  return `lib/${name}-internal.mjs`;
}
