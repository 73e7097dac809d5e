import type { Claims } from "../artifact/claims.ts";
import { RULE_IDS } from "../project/rule-ids.ts";
import type { CheckConfig } from "../project/schema.ts";
import { nearest } from "../suggest.ts";
import { usage } from "./options.ts";

type Ignored = NonNullable<CheckConfig["ignore"]>;

/** Reads the values of `--ignore`, each `RULE` or `RULE:PATH`. */
export function parseIgnored(given: readonly string[] = []): Ignored {
  return given.map((value) => {
    const [name = "", path] = value.split(/:(.*)/s);
    const rule = RULE_IDS.find((id) => id === name);
    if (!rule) {
      const match = nearest(name, RULE_IDS);
      throw usage(
        `--ignore cannot be "${value}": there is no rule "${name}".`,
        match ? `Did you mean "${match}"?` : "Give the id that a finding shows in brackets.",
      );
    }
    if (path === "")
      throw usage(`--ignore "${value}" has no path.`, "Add a path, or leave out the colon.");
    return { rule, path };
  });
}

export function withIgnored<T extends Pick<Claims, "check">>(claims: T, ignored: Ignored): T {
  if (ignored.length === 0) return claims;
  const ignore = [...(claims.check?.ignore ?? []), ...ignored];
  return { ...claims, check: { ...claims.check, ignore } };
}
