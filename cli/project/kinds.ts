export const KINDS = ["extension", "runtime", "dependency", "wrapper"] as const;
export type Kind = (typeof KINDS)[number];
