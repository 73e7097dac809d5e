import { dim } from "./style.ts";
import { widthOf } from "./text.ts";

/** Columns aligned under a dim header. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [header.map(dim), ...rows];
  const widths = header.map((_, column) =>
    Math.max(...all.map((row) => widthOf(row[column] ?? ""))),
  );
  const pad = (cell: string, column: number): string =>
    cell + " ".repeat((widths[column] ?? 0) - widthOf(cell));
  return all.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
