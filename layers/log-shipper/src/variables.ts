// An error here names the variable and never its value, which may be a credential.

export class ConfigInvalid extends Error {
  override name = "ConfigInvalid";
}

/** The first of `names` that is set. */
export function lookUp(...names: string[]): { name: string; value: string } | undefined {
  return names
    .map((name) => ({ name, value: process.env[name]?.trim() ?? "" }))
    .find(({ value }) => value);
}

export function text(...names: string[]): string | undefined {
  return lookUp(...names)?.value;
}

export function required(
  name: string,
  pattern: RegExp,
  expected: string,
  fallback?: string,
): string {
  const value = text(name) ?? fallback;
  if (value !== undefined && pattern.test(value)) return value;
  throw new ConfigInvalid(`${name} must be ${expected}.`);
}

export function number(names: string[], fallback: number, least = 1): number {
  const found = lookUp(...names);
  if (!found) return fallback;
  const value = Number(found.value);
  if (value >= least && value < 2 ** 31) return value;
  throw new ConfigInvalid(`${found.name} must be a number, ${least} or more.`);
}

export function oneOf<Choice extends string>(
  names: string[],
  choices: readonly [Choice, ...Choice[]],
): Choice {
  const found = lookUp(...names);
  const choice = found ? choices.find((each) => each === found.value.toLowerCase()) : choices[0];
  if (choice) return choice;
  throw new ConfigInvalid(`${found?.name} must be one of: ${choices.join(", ")}.`);
}

/** Without a closing slash. Logs and credentials may travel in the clear only within this machine. */
export function endpoint(...names: string[]): string | undefined {
  const found = lookUp(...names);
  if (!found) return undefined;
  const url = URL.canParse(found.value) ? new URL(found.value) : undefined;
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url?.hostname ?? "");
  if (
    url &&
    !url.username &&
    !url.password &&
    (url.protocol === "https:" || (url.protocol === "http:" && isLoopback))
  ) {
    return url.href.replace(/\/$/, "");
  }
  throw new ConfigInvalid(
    `${found.name} must be an https address, or an http one on loopback, with no password in it.`,
  );
}

/** `key=value,key=value`, with percent-encoded values. */
export function pairs(name: string): [string, string][] {
  return (text(name)?.split(",") ?? []).filter(Boolean).map((pair) => {
    const [, key, value = ""] = /^\s*([\w.-]+)\s*=\s*(.*?)\s*$/.exec(pair) ?? [];
    try {
      if (key) return [key, decodeURIComponent(value)];
    } catch {
      // Reported below.
    }
    throw new ConfigInvalid(`${name} must be a list of key=value, with commas between.`);
  });
}
