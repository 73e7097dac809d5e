const KEPT_PARAMETERS = process.env.HTTP_MONITOR_KEEP_QUERY?.split(/\s*,\s*/) ?? [];
/** Webhooks and bots carry their secret in the path, as a long run of letters and digits. */
const LONG_RUN = /[\w:%=+~-]{20,}/g;
const hasToken = (part: string): boolean =>
  (part.match(LONG_RUN) ?? []).some((run) => /\d/.test(run) && /[A-Za-z]/.test(run));

/** The URL without its password, its query's values and anything in its path that looks like a token. */
export function redact(address: string): string {
  const { origin, pathname, searchParams } = new URL(address);
  const hide = (part: string): string => (hasToken(part) ? "REDACTED" : part);
  const query = [...searchParams].map(([name, value]): [string, string] => [
    hide(name),
    KEPT_PARAMETERS.includes(name) ? value : "REDACTED",
  ]);
  return `${origin}${pathname.split("/").map(hide).join("/")}${query.length > 0 ? `?${new URLSearchParams(query)}` : ""}`;
}
