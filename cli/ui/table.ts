import { stripVTControlCharacters } from "node:util";
import { dim } from "./style.ts";

/** Columns aligned under a dim header. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [header.map(dim), ...rows];
  const width = (cell = ""): number => stripVTControlCharacters(cell).length;
  const widths = header.map((_, column) => Math.max(...all.map((row) => width(row[column]))));
  const pad = (cell: string, column: number): string =>
    cell + " ".repeat((widths[column] ?? 0) - width(cell));
  return all.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
