import { type JSONPath, type ParseErrorCode, printParseErrorCode, visit } from "jsonc-parser";
import { UsageError } from "../errors.ts";

const MAX_DEPTH = 64;

const SYNTAX_FIXES: Record<string, string> = {
  CommaExpected: "Add the missing comma before it.",
  ColonExpected: "Add a colon after the key.",
  CloseBraceExpected: "Add the missing }.",
  CloseBracketExpected: "Add the missing ].",
  InvalidEscapeCharacter: "Write / in paths, and \\\\ for a backslash.",
  UnexpectedEndOfString: 'Close the text with ".',
  UnexpectedEndOfComment: "Close the comment with */.",
  EndOfFileExpected: "Remove what follows the end of the JSON.",
  ValueExpected: "Put a value there.",
};

export interface JsonDocument {
  value: unknown;
  /** The line of the key at `path`, or of the nearest one above it. */
  lineOf(path: readonly PropertyKey[]): number;
}

/** Parses JSON that may have comments and trailing commas. A repeated key is refused. */
export function parseJsonc(text: string, name: string): JsonDocument {
  const lines = new Map<string, number>();
  const root: unknown[] = [];
  const open: object[] = [root];
  let key = "";

  function refuse(line: number, column: number, problem: string, fix: string): never {
    throw new UsageError("invalid-json", `${name}:${line + 1}:${column + 1}: ${problem}`, fix);
  }

  function add(value: unknown): void {
    const parent = open.at(-1);
    if (Array.isArray(parent)) parent.push(value);
    // Defined rather than assigned, so that "__proto__" is a key like any other.
    else Object.defineProperty(parent, key, { value, enumerable: true, writable: true });
  }

  const begin = (empty: () => object) => (_at: number, _n: number, line: number, col: number) => {
    if (open.length > MAX_DEPTH) {
      refuse(
        line,
        col,
        `nested deeper than ${MAX_DEPTH} levels.`,
        "Check that it is the right file.",
      );
    }
    const container = empty();
    add(container);
    open.push(container);
  };

  visit(
    text,
    {
      onObjectBegin: begin(() => ({})),
      onArrayBegin: begin(() => []),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onLiteralValue: add,
      onObjectProperty(property, _offset, _length, line, column, path: () => JSONPath) {
        if (Object.hasOwn(open.at(-1) ?? {}, property)) {
          refuse(line, column, `"${property}" is given twice.`, "Keep one of them.");
        }
        key = property;
        lines.set([...path(), property].join("\0"), line + 1);
      },
      onError(code: ParseErrorCode, offset, length, line, column) {
        const found = text.slice(offset, offset + Math.min(length, 40));
        const problem = found ? `unexpected ${found}` : "the file ends too early.";
        refuse(line, column, problem, syntaxFix(code, text, offset));
      },
    },
    { allowTrailingComma: true },
  );

  const lineOf = (path: readonly PropertyKey[]): number =>
    path.length === 0 ? 1 : (lines.get(path.join("\0")) ?? lineOf(path.slice(0, -1)));
  return { value: root[0], lineOf };
}

function syntaxFix(code: ParseErrorCode, text: string, offset: number): string {
  if (text[offset - 1] === "0" && /\d/.test(text.charAt(offset))) {
    return "Put quotes around an account id, or any other number that starts with 0.";
  }
  return (
    SYNTAX_FIXES[printParseErrorCode(code)] ?? 'Keys and text need straight double quotes (").'
  );
}
