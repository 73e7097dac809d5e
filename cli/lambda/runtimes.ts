export type RuntimeFamily = "provided" | "nodejs" | "python" | "java" | "ruby" | "dotnet";
export type OperatingSystem = "al2" | "al2023";

export interface Runtime {
  id: string;
  family: RuntimeFamily;
  /** The language's version as it appears in paths, such as `24` or `3.13`. */
  version: string;
  os: OperatingSystem;
  /** The day from which AWS calls it deprecated, as announced in December 2026. */
  deprecation?: string;
}

const DEPRECATION_DATES: Record<OperatingSystem, Record<string, string>> = {
  al2023: {
    "provided.al2023": "2029-06-30",
    "nodejs26.x": "2029-04-30",
    "nodejs24.x": "2028-04-30",
    "nodejs22.x": "2027-05-30",
    "nodejs20.x": "2026-04-30",
    "python3.15": "2029-06-30",
    "python3.14": "2029-06-30",
    "python3.13": "2029-06-30",
    "python3.12": "2028-10-31",
    java25: "2029-06-30",
    java21: "2029-06-30",
    "java17.al2023": "2029-06-30",
    "java11.al2023": "2029-06-30",
    "java8.al2023": "2029-06-30",
    "ruby4.0": "2029-03-31",
    "ruby3.4": "2028-03-31",
    "ruby3.3": "2027-03-31",
    dotnet10: "2028-11-14",
    dotnet8: "2026-11-10",
  },
  al2: {
    "provided.al2": "2026-07-31",
    "nodejs18.x": "2025-09-01",
    "nodejs16.x": "2024-06-12",
    "python3.11": "2027-06-30",
    "python3.10": "2026-10-31",
    "python3.9": "2025-12-15",
    "python3.8": "2024-10-14",
    java17: "2027-06-30",
    java11: "2027-06-30",
    "java8.al2": "2027-06-30",
    "ruby3.2": "2026-03-31",
    dotnet6: "2024-12-20",
  },
};

const ID_PATTERNS: Record<RuntimeFamily, RegExp> = {
  provided: /^provided\.al(2|20\d\d)$/,
  nodejs: /^nodejs(\d?[2468]|\d0)\.x$/,
  python: /^python(3\.\d\d?)$/,
  java: /^java(\d\d?)(?:\.al2(?:023)?)?$/,
  ruby: /^ruby(\d\.\d)$/,
  dotnet: /^dotnet(\d\d?)$/,
};

function parseId(id: string): Pick<Runtime, "id" | "family" | "version"> | undefined {
  for (const [family, pattern] of Object.entries(ID_PATTERNS)) {
    const version = pattern.exec(id)?.[1];
    if (version) return { id, family: family as RuntimeFamily, version };
  }
  return undefined;
}

export const RUNTIMES: readonly Runtime[] = (["al2023", "al2"] as const).flatMap((os) =>
  Object.entries(DEPRECATION_DATES[os]).flatMap(([id, deprecation]) => {
    const parsed = parseId(id);
    return parsed ? [{ ...parsed, os, deprecation }] : [];
  }),
);

export const RUNTIME_IDS: readonly string[] = RUNTIMES.map(({ id }) => id);

/** Fixed for each release rather than read off the clock: a new day must not change a layer. */
export const SUPPORTED_NODE_IDS: readonly string[] = ["nodejs22.x", "nodejs24.x", "nodejs26.x"];

/** Orders dotted versions by number, so that 2.9 comes before 2.10. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [a.split("."), b.split(".")];
  for (let part = 0; part < Math.max(left.length, right.length); part++) {
    const difference = Number(left[part] ?? 0) - Number(right[part] ?? 0);
    if (difference) return difference;
  }
  return 0;
}

/**
 * Looks up a runtime. An id newer than all that we know of its family is taken for a new release,
 * so that using one does not have to wait for a new layerkit.
 */
export function findRuntime(id: string): Runtime | undefined {
  const known = RUNTIMES.find((runtime) => runtime.id === id);
  const parsed = parseId(id);
  if (known || !parsed) return known;
  const isNewest = RUNTIMES.every(
    ({ family, version }) =>
      family !== parsed.family || compareVersions(parsed.version, version) > 0,
  );
  return isNewest ? { ...parsed, os: "al2023" } : undefined;
}
