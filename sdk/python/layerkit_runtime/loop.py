"""The runtime's life: load the handler, then serve one event after another."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from typing import NoReturn

from .api import Invocation, RuntimeApi
from .context import LambdaContext
from .errors import ErrorBody, error_body
from .handler import Handler, add_search_paths, layer_folders, load_handler
from .logs import log_error, set_up_logging
from .payloads import parse_event, to_json
from .streaming import as_generator, begin_stream
from .workers import fork_workers


def run(*, streaming: bool, layers: list[str] | None = None) -> NoReturn:
    # Output left in a buffer would be frozen with the process.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(line_buffering=True, encoding="utf-8", errors="backslashreplace")
    fork_workers()
    api = RuntimeApi(os.environ["AWS_LAMBDA_RUNTIME_API"])
    log = set_up_logging()
    add_search_paths(layer_folders() if layers is None else layers)
    try:
        handler = load_handler(os.environ["_HANDLER"])
    except Exception as error:
        api.report_init_error(_logged(error, ""))
        sys.exit(1)

    while True:
        sys.stdout.flush()
        invocation = api.next_invocation()
        log.request_id = invocation.request_id
        log.tenant_id = invocation.headers["Lambda-Runtime-Aws-Tenant-Id"]
        os.environ.pop("_X_AMZN_TRACE_ID", None)
        if trace_id := invocation.headers["Lambda-Runtime-Trace-Id"]:
            os.environ["_X_AMZN_TRACE_ID"] = trace_id
        _serve(handler, invocation, streaming)


def _serve(handler: Handler, invocation: Invocation, streaming: bool) -> None:
    def describe(error: Exception) -> ErrorBody:
        return _logged(error, invocation.request_id)

    try:
        event = parse_event(invocation.body, invocation.headers["Content-Type"])
        result = handler(event, LambdaContext(invocation.headers))
        values = as_generator(result) if streaming else None
        if values:
            content_type, chunks = begin_stream(values)
        elif isinstance(result, bytes):
            content_type, body = "application/unknown", result
        else:
            content_type, body = "application/json", to_json(result)
    except Exception as error:
        invocation.fail(describe(error))
        return

    if values:
        with contextlib.closing(values):
            invocation.stream(chunks, content_type, describe)
    else:
        invocation.respond(body, content_type)


def _logged(error: Exception, request_id: str) -> ErrorBody:
    body = error_body(error, request_id)
    log_error(body)
    return body
