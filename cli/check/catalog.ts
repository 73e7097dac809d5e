/** Every rule's id. These are stable: users silence rules by them, and programs read them. */
export const RULE_IDS = [
  ...([
    "not-executable",
    "unreadable",
    "shebang-crlf",
    "shebang-bom",
    "missing-interpreter",
  ] as const),
  ...([
    "stray-file",
    "not-a-program",
    "too-many-extensions",
    "no-bootstrap",
    "no-extension",
    "no-wrapper",
  ] as const),
  ...([
    "wrong-architecture",
    "foreign-binary",
    "musl",
    "malformed-binary",
    "python-module",
  ] as const),
  ...(["glibc-version", "missing-library", "missing-loader"] as const),
  ...([
    "wrapping-folder",
    "misplaced-packages",
    "unsearched-version",
    "nested-zip",
    "litter",
  ] as const),
  ...([
    "backslash",
    "unsafe-path",
    "duplicate",
    "bad-checksum",
    "dangling-link",
    "escaping-link",
  ] as const),
  ...(["empty", "unzipped-size", "zipped-size", "budget"] as const),
  ...(["unknown-runtime", "deprecated-runtime", "too-many-runtimes", "invalid-metadata"] as const),
  ...(["too-many-layers", "combined-size", "overwritten"] as const),
  ...(["env-file", "npm-token", "aws-key", "private-key"] as const),
];

export type RuleId = (typeof RULE_IDS)[number];

export const SECRET_RULES: readonly RuleId[] = ["env-file", "npm-token", "aws-key", "private-key"];
