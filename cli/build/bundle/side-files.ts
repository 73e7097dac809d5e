import { dirname, join } from "node:path";
import { isWithin } from "../../system/paths.ts";
import { kindOf, requiredAtRunTime, resolvedAtRunTime, type Source } from "./sources.ts";

const OWN_PLACE = /\b__(?:dir|file)name\b|\bimport\.meta\.(?:url|dir|filename|path)\w*/g;
const COMMENT_LINE = /^[ \t]*(\/\/|\*[ \t]).*/gm;
const FILE_NAME = /["'`]([\w./-]{1,200}\.\w+)["'`]/g;
const AFTER_IMPORT = /\b(?:from|import|require)\s*\(?\s*$/;
/** Code often names such files without reading them, so the name must be close to `__dirname`. */
const OFTEN_NAMED = /\.([cm]?[jt]sx?|map|md)$|\bpackage\.json$/;
const CLOSE = 200;

/** What follows `__dirname` in `join(__dirname, "a", "b")`, `__dirname + "/a/b"` or a template. */
const JOINED = /^\)*(?:(?:\s*[,+]\s*["'`][\w./-]+["'`])+|\}\/[\w./-]+)/;
const URL_BEFORE = /\bURL\(\s*["'`]([\w./-]+)["'`]\s*,\s*$/;

/**
 * A file or folder that bundled code plainly looks for at run time, such as a worker or a .wasm.
 * Addons are left to `checkAddons`.
 */
export function findSideFile(whole: Source, external: readonly string[]): string | undefined {
  if (!/__dirname|__filename|import\.meta|createRequire|\.resolve\(/.test(whole.code))
    return undefined;
  const source = { ...whole, code: whole.code.replace(COMMENT_LINE, "") };
  return [
    ...besideItself(source),
    ...resolvedAtRunTime(source, external),
    ...requiredAtRunTime(source, external).filter((file) => !source.imports.includes(file)),
  ].find((path) => !path.endsWith(".node"));
}

function besideItself({ file, code }: Source): string[] {
  const places = [...code.matchAll(OWN_PLACE)];
  if (places.length === 0) return [];
  const before = (index: number): string => code.slice(Math.max(0, index - CLOSE), index);
  const beside = (name: string): string => join(dirname(file), name);

  const joined = places.flatMap(({ 0: { length }, index }) => {
    const parts = JOINED.exec(code.slice(index + length, index + CLOSE))?.[0].match(/[\w./-]+/g);
    return parts?.join("/") ?? URL_BEFORE.exec(before(index))?.[1] ?? [];
  });
  const named = [...code.matchAll(FILE_NAME)].flatMap(({ 1: name = "", index }) => {
    const isFar = (): boolean => places.every((place) => Math.abs(place.index - index) > CLOSE);
    return (OFTEN_NAMED.test(name) && isFar()) || AFTER_IMPORT.test(before(index)) ? [] : [name];
  });
  return [
    ...joined.map(beside).filter((path) => !isWithin(path, file) && kindOf(path)),
    ...[...new Set(named)].map(beside).filter((path) => path !== file && kindOf(path) === "file"),
  ];
}
