import { type Finding, finding } from "../../artifact/finding.ts";
import { isManifestPath, parseManifest } from "../../artifact/manifest.ts";
import { packageOf } from "../../lambda/packages.ts";
import type { RuleId } from "../../project/rule-ids.ts";

/** Where packages keep made-up keys, for their tests and their documentation. */
const SAMPLES =
  /(^|[/_.-])(tests?|testing|specs?|fixtures?|examples?|samples?|docs?|demos?)([/_.-]|$)|\.(md|rst|d\.[cm]?ts)$/i;
const ENV_FILE = /(^|\/)\.env(\.(?!example|sample|template|dist|defaults)[\w.-]+)?$/;

/** `mark` is looked for first, in the raw bytes: that is far quicker than the pattern. */
const PATTERNS: { rule: RuleId; what: string; mark: string; pattern: RegExp }[] = [
  { rule: "npm-token", what: "an npm token", mark: "npm_", pattern: /\bnpm_[A-Za-z\d]{36}\b/ },
  {
    rule: "aws-key",
    what: "an AWS access key",
    mark: "AKIA",
    pattern: /(?<![\w+/])AKIA(?![A-Z\d]*EXAMPLE)[A-Z2-7]{16}(?![\w+/])/,
  },
  {
    rule: "aws-key",
    what: "an AWS access key",
    mark: "ASIA",
    pattern: /(?<![\w+/])ASIA(?![A-Z\d]*EXAMPLE)(?=[A-Z]*\d)[A-Z2-7]{16}(?![\w+/])/,
  },
  {
    rule: "private-key",
    what: "a private key",
    mark: "PRIVATE KEY",
    // The key's body must follow, because libraries that parse keys contain the header alone.
    pattern:
      /-----BEGIN [A-Z ]{0,20}PRIVATE KEY( BLOCK)?-----(\s|\\[nr]|[A-Z][\w-]{0,20}: [^\n\\]{0,80}){1,20}[A-Za-z\d+/]{60}/,
  },
];

/** A finding never quotes the secret. */
export function findSecrets(path: string, stored: Buffer): Finding[] {
  const content = stored[0] === 0xff ? Buffer.from(stored.toString("utf16le")) : stored;
  const inPackage = packageOf(path) !== undefined;
  const found = new Map<RuleId, string>();
  if (ENV_FILE.test(path)) {
    // Published packages carry .env files with harmless settings of their own.
    const name = inPackage ? /\w*(SECRET|TOKEN|PASSW|KEY)\w*/i : /\w+/;
    const setting = new RegExp(
      `^\\uFEFF?[ \\t]*(export +)?${name.source}[ \\t]*=[ \\t]*["']?[^\\s"'#]`,
      "im",
    );
    if (setting.test(content.toString())) found.set("env-file", "settings, which are often secret");
  }
  if (
    /(^|\/)\.(npmrc|yarnrc\.yml)$/.test(path) &&
    /^[^#;\n]*(_auth(Token)?|_password|npmAuthToken) *[=:] *["']?[^\s$"']/m.test(content.toString())
  ) {
    found.set("npm-token", "a registry's token or password");
  }
  for (const { rule, what, mark, pattern } of PATTERNS) {
    if (
      content.includes(mark) &&
      !(inPackage && SAMPLES.test(path)) &&
      pattern.test(content.toString("latin1"))
    )
      found.set(rule, what);
  }
  const isManifest = isManifestPath(path);
  const variable = isManifest && secretVariable(content);
  if (variable) found.set("env-file", `the value of ${variable}, from "env" in layer.json`);
  return [...found].map(([rule, what]) =>
    finding(
      rule,
      "warning",
      path,
      `It holds ${what}. Anyone who may use the layer can download it.`,
      `${isManifest ? 'Take it out of "env"' : 'Add it to "exclude"'}, and give the function its secrets at run time. If it has been published, replace the secret.`,
    ),
  );
}

/** A variable with a secret's name, whose value is more than a switch or a pointer to the secret. */
function secretVariable(manifest: Buffer): string | undefined {
  return Object.entries(parseManifest(manifest)?.env ?? {}).find(
    ([name, value]) =>
      /(SECRET|TOKEN|PASSWORD|PASSWD|KEY)$/i.test(name) && /^(?!\/|arn:).{8}/s.test(value),
  )?.[0];
}
