"""Turning what a handler yields into a response stream."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Generator, Iterator
from typing import Any

from .payloads import to_json

HTTP_RESPONSE_TYPE = "application/vnd.awslambda.http-integration-response"
PRELUDE_KEYS = {"statusCode", "headers", "multiValueHeaders", "cookies"}


def as_generator(result: object) -> Generator[Any, None, None] | None:
    if isinstance(result, AsyncGenerator):
        return _run_async(result)
    return result if isinstance(result, Generator) else None


def begin_stream(values: Iterator[Any]) -> tuple[str, Iterator[bytes]]:
    """Runs the handler to its first yield, and returns the content type and all the chunks.

    A first value that is a dict of status, headers and cookies is no part of the body.
    """
    first = next(values, b"")
    if isinstance(first, dict) and first and first.keys() <= PRELUDE_KEYS:
        return HTTP_RESPONSE_TYPE, _chunks(to_json({"statusCode": 200, **first}) + bytes(8), values)
    return "application/octet-stream", _chunks(_to_bytes(first), values)


def _chunks(first: bytes, rest: Iterator[Any]) -> Iterator[bytes]:
    yield first
    for value in rest:
        yield _to_bytes(value)


def _to_bytes(value: object) -> bytes:
    if isinstance(value, (bytes, bytearray, memoryview)):
        return bytes(value)
    return value.encode() if isinstance(value, str) else to_json(value)


def _run_async(values: AsyncGenerator[Any, None]) -> Generator[Any, None, None]:
    import asyncio  # Slow to import, and seldom needed.

    loop = asyncio.new_event_loop()
    try:
        while True:
            yield loop.run_until_complete(values.__anext__())
    except StopAsyncIteration:
        return
    finally:
        loop.run_until_complete(values.aclose())
        loop.close()
