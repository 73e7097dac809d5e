// Prints the results as the Markdown that docs/performance.md and the README hold.
const headlines = [];

const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`.replace(/ {2}\|$/, " |"));

export function startTable(heading) {
  console.log(`\n## ${heading}\n`);
  printRow("Work", "layerkit", "Compared with", "Baseline", "Ratio", "At most");
  console.log("|---|---|---|---|---|---|");
}

/**
 * Prints one row. `against` names the baseline, and `limit` is the most that the ratio should be.
 * A `headline` row is in the README too.
 */
export function report(work, ours, baseline, { against, unit = "ms", limit, headline = false }) {
  const figure = (value) => `${value < 10 ? value.toFixed(2) : Math.round(value)} ${unit}`;
  const ratio = (ours / baseline).toFixed(2);
  const verdict = limit === undefined ? "" : `${limit}×${Number(ratio) > limit ? ", missed" : ""}`;
  printRow(work, figure(ours), against, figure(baseline), `${ratio}×`, verdict);
  if (headline) headlines.push([work, figure(ours), against, `${ratio}×`]);
}

export function printReadmeTable() {
  if (headlines.length === 0) return;
  console.log("\n## Speed (README.md)\n");
  printRow("Work", "layerkit", "Compared with", "Ratio");
  console.log("|---|---|---|---|");
  for (const cells of headlines) printRow(...cells);
}
