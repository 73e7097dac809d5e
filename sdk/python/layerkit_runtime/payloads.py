"""Events from JSON, and results to JSON."""

from __future__ import annotations

import decimal
import json
import os
import re
import sys
from typing import Any

from .errors import RuntimeFault

# AWS's runtime stopped escaping non-ASCII text with Python 3.12.
ASCII_ONLY = sys.version_info < (3, 12)
# json cannot write a Decimal exactly, so each goes in as a marked string that is then unquoted.
DECIMAL_MARK = f"decimal-{os.urandom(8).hex()}:"
MARKED_DECIMAL = re.compile(f'"{DECIMAL_MARK}([^"]*)"')


def parse_event(body: bytes, content_type: str | None) -> Any:
    if content_type not in (None, "application/json"):
        return body
    try:
        return json.loads(body)
    except ValueError as error:
        raise RuntimeFault("UnmarshalError", f"Unable to unmarshal input: {error}") from None


def to_json(value: object) -> bytes:
    try:
        text = json.dumps(_plain(value), ensure_ascii=ASCII_ONLY)
        return (MARKED_DECIMAL.sub(r"\1", text) if DECIMAL_MARK in text else text).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise RuntimeFault("MarshalError", f"Unable to marshal response: {error}") from None


def _plain(value: Any) -> Any:
    """AWS's runtime writes with simplejson, which takes these types too."""
    if isinstance(value, dict):
        return {
            key.decode() if isinstance(key, bytes) else key: _plain(item)
            for key, item in value.items()
        }
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, decimal.Decimal):
        return f"{DECIMAL_MARK}{'NaN' if value.is_nan() else value}"
    if callable(getattr(value, "_asdict", None)):
        return _plain(value._asdict())
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return value
