import { MB } from "./lambda/limits.ts";

/** A size in Lambda's units, where a KB is 1,024 bytes. */
export function formatBytes(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < MB ? `${(bytes / 1024).toFixed(1)} KB` : `${(bytes / MB).toFixed(1)} MB`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export const SIZE_PATTERN = /^(\d+(?:\.\d+)?) ?(B|KB|MB)$/;

/** A number of bytes, or a size such as `10 MB`. */
export function parseBytes(size: string | number): number {
  const [, amount = size, unit] = SIZE_PATTERN.exec(String(size)) ?? [];
  return Number(amount) * (unit === "MB" ? MB : unit === "KB" ? 1024 : 1);
}
