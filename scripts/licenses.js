import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
/** Some packages have their licence only at the end of their README. */
const LICENSE_SECTION = /^#+ licen[cs]e\s+([\s\S]+)/im;

/** The licence of every package that one of `bundledFiles` comes from, as one text. */
export function licensesOf(bundledFiles) {
  const folders = new Set(bundledFiles.flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  const sections = [...new Set([...folders].map(section))].sort();
  return ["layerkit's lib/cli/ holds code from these packages.", ...sections, ""].join(
    `\n\n${"-".repeat(80)}\n\n`,
  );
}

function section(folder) {
  const { name, version, license, author, repository } = JSON.parse(
    readFileSync(join(folder, "package.json"), "utf8"),
  );
  const read = (pattern) =>
    readdirSync(folder)
      .filter((file) => pattern.test(file))
      .map((file) => readFileSync(join(folder, file), "utf8").trim());
  const texts = read(/^(licen[cs]e|copying|notice)/i);
  if (texts.length === 0)
    texts.push(...read(/^readme/i).flatMap((text) => LICENSE_SECTION.exec(text)?.[1] ?? []));
  if (texts.length === 0 && !license)
    throw new Error(`${name} has no licence, so it cannot be bundled.`);
  const fallback = [
    `The package has no licence file. Its package.json says ${license}.`,
    author && `Author: ${author.name ?? author}`,
    repository && `Source: ${repository.url ?? repository}`,
  ]
    .filter(Boolean)
    .join("\n");
  return `${name} ${version}\n\n${texts.join("\n\n") || fallback}`;
}
