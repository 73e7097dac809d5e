import { errorMessage, UserError } from "../errors.ts";

export function canPrompt(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY) && !process.env.CI;
}

/** Asks for one of the keys of `choices`; each value is that choice's hint. */
export async function choose(message: string, choices: Record<string, string>): Promise<string> {
  const { select } = await import("@clack/prompts");
  const options = Object.entries(choices).map(([value, hint]) => ({ value, hint }));
  return answered(await select({ message, options, output: process.stderr }));
}

/** Asks for text until `check` no longer throws. */
export async function ask(
  message: string,
  fallback: string,
  check: (text: string) => void,
): Promise<string> {
  const { text } = await import("@clack/prompts");
  function validate(value: string | undefined): string | undefined {
    try {
      check(value || fallback);
      return undefined;
    } catch (error) {
      return error instanceof UserError ? error.fix : errorMessage(error);
    }
  }
  const options = { message, placeholder: fallback, defaultValue: fallback, validate };
  return answered(await text({ ...options, output: process.stderr }));
}

function answered<T>(answer: T): Exclude<T, symbol> {
  if (typeof answer === "symbol")
    throw new UserError("cancelled", "Cancelled; nothing was changed.", "");
  return answer as Exclude<T, symbol>;
}

export async function confirm(message: string): Promise<boolean> {
  const prompts = await import("@clack/prompts");
  return answered(await prompts.confirm({ message, initialValue: false, output: process.stderr }));
}
