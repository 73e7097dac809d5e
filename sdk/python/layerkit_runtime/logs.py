"""The root logger, in Lambda's text and JSON formats."""

from __future__ import annotations

import json
import logging
import os
import sys
import time
import traceback

from .errors import ErrorBody

AS_JSON = os.environ.get("AWS_LAMBDA_LOG_FORMAT", "").upper() == "JSON"
TEXT_FORMAT = "[%(levelname)s]\t%(asctime)s.%(msecs)03dZ\t%(aws_request_id)s\t%(message)s"
LEVEL_NAMES = {"TRACE": "NOTSET", "WARN": "WARNING", "FATAL": "CRITICAL"}
OWN_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "aws_request_id", "tenant_id"}


class InvocationLog(logging.Filter):
    """Stamps each record with the invocation that is running."""

    request_id = ""
    tenant_id: str | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        vars(record).update(aws_request_id=self.request_id, tenant_id=self.tenant_id)
        return True


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        values = vars(record)
        fields = {
            "timestamp": _timestamp(record.created),
            "level": record.levelname,
            "message": record.getMessage(),
            "logger": record.name,
            "requestId": values["aws_request_id"],
            "tenantId": values["tenant_id"],
        }
        if record.exc_info and record.exc_info[1]:
            error = record.exc_info[1]
            fields["stackTrace"] = traceback.format_tb(error.__traceback__)
            fields["errorType"] = type(error).__name__
            fields["errorMessage"] = str(error)
            fields["location"] = f"{record.pathname}:{record.funcName}:{record.lineno}"
        extra = {name: value for name, value in values.items() if name not in OWN_FIELDS}
        merged = {**fields, **extra, **fields}  # Extras go last, and replace nothing.
        present = {name: value for name, value in merged.items() if value is not None}
        return json.dumps(present, ensure_ascii=False, default=str)


def set_up_logging() -> InvocationLog:
    logging.Formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stdout)
    text = logging.Formatter(TEXT_FORMAT, "%Y-%m-%dT%H:%M:%S")
    handler.setFormatter(JsonFormatter() if AS_JSON else text)
    stamp = InvocationLog()
    handler.addFilter(stamp)
    logging.root.addHandler(handler)
    level = os.environ.get("AWS_LAMBDA_LOG_LEVEL", "").upper()
    number = logging.getLevelName(LEVEL_NAMES.get(level, level))
    if isinstance(number, int):
        logging.root.setLevel(number)
    return stamp


def log_error(error: ErrorBody) -> None:
    if AS_JSON:
        print(json.dumps({"timestamp": _timestamp(time.time()), "level": "ERROR", **error}))
        return
    heading = f"[ERROR] {error['errorType']}: {error['errorMessage']}"
    lines = [heading, "Traceback (most recent call last):", *error["stackTrace"]]
    # A line feed would start another log record.
    print("\r".join(part for line in lines for part in line.splitlines()))


def _timestamp(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))
