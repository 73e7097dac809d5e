import { dim } from "./style.ts";
import { WIDTH, widthOf } from "./text.ts";

const GAP = 2;
const NARROWEST = 12;

/** Columns aligned under a dim header. If they would not fit, the widest is cut, in its middle. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [header.map(dim), ...rows];
  const widths = header.map((_, column) =>
    Math.max(...all.map((row) => widthOf(row[column] ?? ""))),
  );
  const excess = widths.reduce((total, width) => total + width + GAP, -GAP) - WIDTH;
  const widest = widths.indexOf(Math.max(...widths));
  if (excess > 0) widths[widest] = Math.max(NARROWEST, (widths[widest] ?? 0) - excess);

  function fit(cell: string, column: number): string {
    const width = widths[column] ?? 0;
    if (widthOf(cell) <= width) return cell + " ".repeat(width - widthOf(cell));
    const head = Math.floor((width - 1) / 2);
    return `${cell.slice(0, head)}…${cell.slice(head + 1 - width)}`;
  }
  return all.map((row) => row.map(fit).join(" ".repeat(GAP)).trimEnd()).join("\n");
}
