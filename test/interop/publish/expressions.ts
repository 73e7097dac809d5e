import { npmPackage } from "../tools/paths.ts";

const { data, Evaluator, Lexer, Parser } = await import(npmPackage("@actions/expressions/dist/index.js"));

const ALWAYS = { name: "always", minArgs: 0, maxArgs: 0, call: () => new data.BooleanData(true) };

function evaluate(expression, context) {
  const tree = new Parser(new Lexer(expression).lex().tokens, Object.keys(context), [ALWAYS]).parse();
  const values = JSON.parse(JSON.stringify(context), data.reviver);
  return new Evaluator(tree, values, new Map([["always", ALWAYS]])).evaluate();
}

/** Fills each `${{ }}` in a text, with GitHub's own evaluator. */
export const fill = (text, context) =>
  String(text).replace(/\$\{\{(.*?)\}\}/g, (_all, expression) => evaluate(expression, context).coerceString());

export const fillAll = (texts = {}, context) =>
  Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, fill(text, context)]));

/** Whether a job or a step runs. After a failure, only `always()` does. */
export const shouldRun = (condition = "true", context, hasFailed = false) =>
  (!hasFailed || condition.includes("always()")) && evaluate(`!!(${condition})`, context).value;
