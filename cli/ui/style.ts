import { styleText } from "node:util";

type Format = Parameters<typeof styleText>[0];

function usesColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== "0" && FORCE_COLOR !== "false";
  return Boolean(process.stdout.isTTY && process.stderr.isTTY) && TERM !== "dumb";
}

const painter = (format: Format) => (text: string) =>
  usesColour() ? styleText(format, text, { validateStream: false }) : text;

export const bold = painter("bold");
export const dim = painter("dim");
export const red = painter("red");
export const green = painter("green");
export const yellow = painter("yellow");
export const cyan = painter("cyan");
