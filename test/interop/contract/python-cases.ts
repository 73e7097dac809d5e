// Each case runs on awslambdaric and through our wrapper layer, as for the JavaScript cases.

const handler = (body, top = "") => ({
  "index.py": `${top}\ndef handler(event, context):\n    ${body.replaceAll("\n", "\n    ")}\n`,
});
const twice = ["1", "2"];
const OCTETS = "streamed application/octet-stream";
const TRACE = "(requestId,stackTrace)";
const LOGGING = handler(
  'print("plain")\nlogging.info("quiet")\nlogging.warning("a %s", "é", extra={"k": 1})',
  "import logging",
);

export const CASES = {
  "JSON both ways": { files: handler("return event"), events: ['{"a":"é☃😀","b":[1.5,null]}', "null"] },
  "a handler in a package": { files: { "a/b.py": "def c(event, context):\n    return __name__\n" }, handler: "a/b.c" },
  decimals: {
    files: handler(
      'return {"n": Decimal("1.10"), "big": [Decimal("12345678901234567890.123")]}',
      "from decimal import Decimal",
    ),
  },
  "bytes, named tuples and odd keys inside a result": {
    files: handler(
      'return {"body": b"aGk=", "at": [namedtuple("P", "x y")(1, 2)], b"k": (1,), "n": Decimal("-NaN")}',
      "from collections import namedtuple\nfrom decimal import Decimal",
    ),
  },
  bytes: { files: handler('return b"raw"') },
  "a large event": { files: handler("return len(event)"), events: [JSON.stringify("é".repeat(3e6))] },
  "the context": {
    files: handler(
      `public = {k: v for k, v in sorted(vars(context).items()) if isinstance(v, str)}
client = context.client_context
return [public, context.identity.cognito_identity_id, client and [client.custom, client.client.app_title], context.w3c(), context.get_remaining_time_in_millis() > 1e5, os.environ.get("_X_AMZN_TRACE_ID")]`,
      "import os",
    ),
    events: [
      {
        body: "{}",
        headers: {
          "Lambda-Runtime-Trace-Id": "Root=1",
          "Lambda-Runtime-Client-Context": '{"custom":{"a":"b"},"client":{"app_title":"t"},"w3c":{"traceparent":"p"}}',
          "Lambda-Runtime-Cognito-Identity": '{"cognitoIdentityId":"i"}',
          "Lambda-Runtime-Aws-Tenant-Id": "t",
        },
      },
      "{}",
    ],
  },
  "an error, and then a success": {
    files: handler('if event == 1:\n    raise KeyError("é")\nreturn event'),
    events: twice,
  },
  "a result that JSON cannot hold": { files: handler("return {1}") },
  "a malformed event": { files: handler("return event"), events: ["{", "2"], wording: false },
  "an oversized result": {
    files: handler('return "x" * 7_000_000 if event == 1 else event'),
    events: twice,
    differs: "A Python result over 6 MB",
    ours: ["r1/response application/json 7000002 bytes", "r2/response application/json 2"],
  },
  "no such function": { files: handler("pass"), handler: "index.other" },
  "no such module": { files: {} },
  "a handler string with no dot": { files: {}, handler: "index", wording: false },
  "a built-in module": { files: {}, handler: "sys.exit" },
  "a syntax error": { files: { "index.py": "def (:" } },
  "an error while loading": { files: { "index.py": "1 / 0" } },
  "an exit": { files: handler("raise SystemExit(3)") },
  "text logs": { files: LOGGING, logs: true },
  "JSON logs": { files: LOGGING, env: { AWS_LAMBDA_LOG_FORMAT: "JSON", AWS_LAMBDA_LOG_LEVEL: "INFO" }, logs: true },

  "a handler that yields": {
    files: handler('yield "é"\nyield b""\nyield {"a": 1}\nif event == 1:\n    raise KeyError("late")'),
    events: twice,
    differs: "A Python handler that yields",
    ours: [
      `r1/response ${OCTETS} é{"a": 1} then KeyError, KeyError: 'late' ${TRACE}`,
      `r2/response ${OCTETS} é{"a": 1}`,
    ],
  },
  "a status and no body, or an error before either": {
    files: { "index.py": 'async def handler(event, context):\n    1 / event\n    yield {"statusCode": 204}\n' },
    events: ["0", "1"],
    differs: "A Python handler that yields",
    ours: [
      `r1/error ZeroDivisionError: division by zero ${TRACE}`,
      `r2/response streamed application/vnd.awslambda.http-integration-response {"statusCode": 204}${"\0".repeat(8)}`,
    ],
  },
};
