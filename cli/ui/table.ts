// Not string-width, which took eight times as long to load.
import widthOf from "fast-string-width";
import { dim } from "./style.ts";
import { WIDTH } from "./text.ts";

const GAP = 2;
const NARROWEST = 12;

/** Columns aligned under a dim header. If they would not fit, the widest are cut, in their middle. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [header.map(dim), ...rows];
  const widths = header.map((_, column) =>
    Math.max(...all.map((row) => widthOf(row[column] ?? ""))),
  );
  let excess = widths.reduce((total, width) => total + width + GAP, -GAP) - WIDTH;
  for (; excess > 0 && Math.max(...widths) > NARROWEST; excess--) {
    const widest = Math.max(...widths);
    widths[widths.indexOf(widest)] = widest - 1;
  }

  function fit(cell: string, column: number): string {
    const width = widths[column] ?? 0;
    if (widthOf(cell) <= width) return cell + " ".repeat(width - widthOf(cell));
    const head = Math.floor((width - 1) / 2);
    return `${cell.slice(0, head)}…${cell.slice(head + 1 - width)}`;
  }
  return all.map((row) => row.map(fit).join(" ".repeat(GAP)).trimEnd()).join("\n");
}
