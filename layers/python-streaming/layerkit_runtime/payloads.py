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
        text = json.dumps(value, ensure_ascii=ASCII_ONLY, default=_mark_decimal)
        return (MARKED_DECIMAL.sub(r"\1", text) if DECIMAL_MARK in text else text).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise RuntimeFault("MarshalError", f"Unable to marshal response: {error}") from None


def _mark_decimal(value: object) -> str:
    if isinstance(value, decimal.Decimal):
        return f"{DECIMAL_MARK}{value}"
    raise TypeError(f"Object of type {type(value).__name__} is not JSON serializable")
