import { STREAMING } from "../internal/streaming.ts";
import type { Context } from "./context.ts";
import { runtimeError } from "./errors.ts";
import { kindOf } from "./file-kind.ts";

/** It may return a value for JSON, or a `ReadableStream` or any async iterable to stream. */
export type Handler<Event = unknown> = (event: Event, context: Context) => unknown;

export interface LoadOptions {
  /** As in `src/app.routes.handler`. The default is the function's handler setting. */
  handler?: string;
  /** The default is the function's folder. */
  root?: string;
  /** File endings to try, in order. The default is JavaScript's, and then TypeScript's. */
  extensions?: readonly string[];
}

const EXTENSIONS = ["", ".js", ".mjs", ".cjs", ".ts", ".mts", ".cts", ".tsx", ".jsx"];

/** Finds and imports a handler by the rules of AWS's Node runtime, and fails with its error types. */
export async function loadHandler(options: LoadOptions = {}): Promise<Handler> {
  const {
    handler: name = process.env._HANDLER ?? "",
    root = process.env.LAMBDA_TASK_ROOT ?? process.cwd(),
    extensions = EXTENSIONS,
  } = options;
  if (name.includes("..")) {
    throw runtimeError(
      "MalformedHandlerName",
      `'${name}' is not a valid handler name: it contains '..'.`,
    );
  }
  const [, folder = "", file, exportPath = ""] = /^(.*\/)?([^./]*)\.([^/]*)$/.exec(name) ?? [];
  if (file === undefined) throw runtimeError("MalformedHandlerName", "Bad handler");

  const base = `${folder.startsWith("/") ? "" : `${root}/`}${folder}`;
  const module = await importModule(base, file, extensions).catch((error) => {
    throw asInitError(error);
  });
  const find = (from: unknown): unknown =>
    exportPath.split(".").reduce((parent, key) => Object(parent)[key], from);
  const handler = find(module) ?? find(Object(module).default);
  if (!handler) throw runtimeError("HandlerNotFound", `${name} is undefined or not exported`);
  if (typeof handler !== "function")
    throw runtimeError("HandlerNotFound", `${name} is not a function`);
  return handler as Handler;
}

/** Whether a handler streams. Throws if it is of a shape that cannot be run. */
export function isStreamingHandler(handler: Handler): boolean {
  const mode = Object(handler)[STREAMING];
  if (mode && mode !== "response") {
    throw runtimeError("MalformedStreamingHandler", "Only response streaming is supported.");
  }
  if (!mode && handler.length >= 3) {
    throw runtimeError(
      "CallbackHandlerDeprecated",
      "Handlers that take a callback are not supported, as on Node 24. Return a promise instead.",
    );
  }
  return Boolean(mode);
}

async function importModule(
  base: string,
  file: string,
  extensions: readonly string[],
): Promise<unknown> {
  for (const extension of extensions) {
    const path = base + file + extension;
    if ((await kindOf(path)) === "file") return import(fileUrl(path));
  }
  // A package, perhaps from a layer, can be the handler too.
  return process.getBuiltinModule("node:module").createRequire(`${base}_`)(file);
}

function fileUrl(path: string): string {
  return `file://${encodeURI(path.replaceAll("\\", "/").replace(/^(?!\/)/, "/")).replace(/[?#]/g, encodeURIComponent)}`;
}

function asInitError(thrown: unknown): unknown {
  // Bun reports several syntax errors as one AggregateError.
  const { name, code, message, errors } = Object(thrown);
  const isSyntax = [name, errors?.[0]?.name].some(
    (kind) => kind === "SyntaxError" || kind === "BuildMessage",
  );
  // Deno may tell only in the message.
  if (isSyntax || code === "ERR_INVALID_TYPESCRIPT_SYNTAX" || /^SyntaxError: /.test(message)) {
    return runtimeError(
      "UserCodeSyntaxError",
      `SyntaxError: ${errors?.[0]?.message ?? message}`,
      thrown,
    );
  }
  if (code === "MODULE_NOT_FOUND")
    return runtimeError("ImportModuleError", `Error: ${message}`, thrown);
  return code === "ERR_MODULE_NOT_FOUND" ? new Error(message, { cause: thrown }) : thrown;
}
