"""The Runtime API. http.client has no time limit and ignores proxy variables, as is needed here."""

from __future__ import annotations

import base64
import contextlib
import json
import sys
from collections.abc import Callable, Iterable
from http.client import HTTPConnection, HTTPMessage
from urllib.parse import quote

from .errors import ErrorBody

BASE = "/2018-06-01/runtime"
ERROR_TYPE = "Lambda-Runtime-Function-Error-Type"
ERROR_BODY = "Lambda-Runtime-Function-Error-Body"


class Invocation:
    """One event from Lambda, and the ways to answer it."""

    def __init__(self, api: RuntimeApi, headers: HTTPMessage, body: bytes) -> None:
        self.api = api
        self.headers = headers
        self.body = body
        self.request_id: str = headers["Lambda-Runtime-Aws-Request-Id"]
        self.route = f"{BASE}/invocation/{quote(self.request_id, safe='')}"
        attempt = headers.get("Lambda-Runtime-Invocation-Id")
        self.identity = {"Lambda-Runtime-Invocation-Id": attempt} if attempt else {}

    def respond(self, body: bytes, content_type: str) -> None:
        headers = {**self.identity, "Content-Type": content_type}
        self.api.post(f"{self.route}/response", headers, body)

    def fail(self, error: ErrorBody) -> None:
        self.api.post_error(f"{self.route}/error", self.identity, error)

    def stream(
        self,
        chunks: Iterable[bytes],
        content_type: str,
        describe: Callable[[Exception], ErrorBody],
    ) -> None:
        """Sends each chunk as it comes. If producing one fails, that travels in the trailers."""
        headers = {
            **self.identity,
            "Content-Type": content_type,
            "Lambda-Runtime-Function-Response-Mode": "streaming",
            "Transfer-Encoding": "chunked",
            "Trailer": f"{ERROR_TYPE}, {ERROR_BODY}",
        }
        with contextlib.closing(HTTPConnection(self.api.address)) as connection:
            try:
                body = _framed(chunks, describe)
                connection.request("POST", f"{self.route}/response", body, headers)
                _read_verdict(connection)
            except ConnectionError as error:
                # Lambda hangs up on a stream that is too long, and has told the caller.
                print(f"The response stream broke off: {error}", file=sys.stderr)


class RuntimeApi:
    def __init__(self, address: str) -> None:
        self.address = address
        self.connection = HTTPConnection(address)

    def next_invocation(self) -> Invocation:
        try:
            self.connection.request("GET", f"{BASE}/invocation/next")
            reply = self.connection.getresponse()
        except ConnectionError:
            # A kept connection may have been dropped meanwhile.
            self.connection.close()
            self.connection.request("GET", f"{BASE}/invocation/next")
            reply = self.connection.getresponse()
        body = reply.read()
        if reply.status != 200:
            raise RuntimeError(f"Lambda refused the next event: {body!r}")
        return Invocation(self, reply.headers, body)

    def report_init_error(self, error: ErrorBody) -> None:
        self.post_error(f"{BASE}/init/error", {}, error)

    def post_error(self, path: str, headers: dict[str, str], error: ErrorBody) -> None:
        described = {"Content-Type": "application/json", ERROR_TYPE: _header_safe(error)}
        self.post(path, {**headers, **described}, json.dumps(error).encode())

    def post(self, path: str, headers: dict[str, str], body: bytes) -> None:
        try:
            self.connection.request("POST", path, body, headers)
            _read_verdict(self.connection)
        except ConnectionError as error:
            self.connection.close()
            print(f"Lambda did not take the response: {error}", file=sys.stderr)


def _framed(chunks: Iterable[bytes], describe: Callable[[Exception], ErrorBody]) -> Iterable[bytes]:
    """Chunked encoding by hand, since http.client cannot send trailers."""
    trailers = ""
    try:
        for chunk in chunks:
            if chunk:  # An empty chunk would end the body.
                yield b"%x\r\n%b\r\n" % (len(chunk), chunk)
    except Exception as thrown:
        error = describe(thrown)
        encoded = base64.b64encode(json.dumps(error).encode()).decode()
        trailers = f"{ERROR_TYPE}: {_header_safe(error)}\r\n{ERROR_BODY}: {encoded}\r\n"
    yield f"0\r\n{trailers}\r\n".encode()


def _header_safe(error: ErrorBody) -> str:
    return "".join(char if " " <= char <= "~" else "?" for char in error["errorType"])


def _read_verdict(connection: HTTPConnection) -> None:
    """A refusal such as "too large" ends one invocation. After a 500 the runtime must exit."""
    reply = connection.getresponse()
    detail = reply.read().decode(errors="replace").strip()
    if reply.status >= 500:
        raise RuntimeError(f"Lambda failed with status {reply.status}: {detail}")
    if reply.status >= 300:
        print(f"Lambda refused the response: {detail}", file=sys.stderr)
