/**
 * What a runtime did, as lines to compare. Stack traces and times are left out. With `wording:
 * false`, so are error messages, which are then the engine's own.
 */
export function summarise({ posts, stdout, exited }, { wording = true, logs = false } = {}) {
  function error(body) {
    const { errorType, errorMessage, ...rest } = JSON.parse(body);
    return `${errorType}${wording ? `: ${errorMessage}` : ""} (${Object.keys(rest).sort()})`;
  }
  const lines = posts.map(({ route, body, contentType, errorType, streamed, trailer }) => {
    if (route === "init/error") return `${route} as ${errorType} ${error(body)}`;
    if (route.endsWith("/error")) return `${route} ${error(body)}`;
    const text = body.length > 1000 ? `${body.length} bytes` : body.toString();
    const parts = [
      route,
      streamed && "streamed",
      contentType,
      text,
      trailer && `then ${trailer.type}, ${error(trailer.body)}`,
    ];
    return parts.filter(Boolean).join(" ");
  });
  const logLines = stdout
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, "<time>")
    .replace(/"(stack|stackTrace)": ?\[("([^"\\]|\\.)*",? ?)*\]/g, '"$1":[]')
    .split("\n");
  return [...lines, ...(logs ? logLines : []), ...(exited ? ["exits"] : [])];
}
