"""Errors in the shape, and with the types, of AWS's Python runtime."""

from __future__ import annotations

import os
import traceback
from typing import TypedDict

OUR_FOLDER = os.path.dirname(__file__)


class ErrorBody(TypedDict):
    errorMessage: str
    errorType: str
    requestId: str
    stackTrace: list[str]


class RuntimeFault(Exception):
    """An error with one of AWS's own types, such as Runtime.HandlerNotFound."""

    def __init__(self, kind: str, message: str, trace: list[str] | None = None) -> None:
        super().__init__(message)
        self.error_type = f"Runtime.{kind}"
        self.trace = trace or []


def error_body(error: Exception, request_id: str) -> ErrorBody:
    if isinstance(error, RuntimeFault):
        error_type, trace = error.error_type, error.trace
    else:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if not frame.filename.startswith(OUR_FOLDER)]
        error_type, trace = type(error).__name__, traceback.format_list(theirs)
    return {
        "errorMessage": str(error),
        "errorType": error_type,
        "requestId": request_id,
        "stackTrace": trace,
    }
