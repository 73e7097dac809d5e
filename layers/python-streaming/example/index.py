"""Relays a stream of tokens as server-sent events."""

import json
import time
from collections.abc import Iterator


def tokens() -> Iterator[str]:
    """Put your model's streaming call here."""
    for word in ["Each", " token", " is", " sent", " as", " it", " comes."]:
        time.sleep(0.05)
        yield word


def handler(event: object, context: object) -> Iterator[object]:
    yield {"headers": {"Content-Type": "text/event-stream", "Cache-Control": "no-cache"}}
    for token in tokens():
        yield f"data: {json.dumps({'token': token})}\n\n"
    yield "data: [DONE]\n\n"
