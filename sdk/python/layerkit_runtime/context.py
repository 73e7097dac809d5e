"""The second argument of a handler, as AWS's Python runtime gives it."""

from __future__ import annotations

import json
import os
import sys
import time
from http.client import HTTPMessage
from types import SimpleNamespace
from typing import Any

from .errors import RuntimeFault

CLIENT_FIELDS = (
    "installation_id",
    "app_title",
    "app_version_name",
    "app_version_code",
    "app_package_name",
)
W3C_FIELDS = ("traceparent", "tracestate", "baggage")


class LambdaContext:
    def __init__(self, headers: HTTPMessage) -> None:
        self.aws_request_id = headers["Lambda-Runtime-Aws-Request-Id"]
        self.invoked_function_arn = headers["Lambda-Runtime-Invoked-Function-Arn"]
        self.tenant_id = headers["Lambda-Runtime-Aws-Tenant-Id"]
        self.function_name = os.environ.get("AWS_LAMBDA_FUNCTION_NAME")
        self.function_version = os.environ.get("AWS_LAMBDA_FUNCTION_VERSION")
        self.memory_limit_in_mb = os.environ.get("AWS_LAMBDA_FUNCTION_MEMORY_SIZE")
        self.log_group_name = os.environ.get("AWS_LAMBDA_LOG_GROUP_NAME")
        self.log_stream_name = os.environ.get("AWS_LAMBDA_LOG_STREAM_NAME")
        self._deadline_ms = int(headers["Lambda-Runtime-Deadline-Ms"])

        identity = _json_header(headers, "Lambda-Runtime-Cognito-Identity") or {}
        self.identity = SimpleNamespace(
            cognito_identity_id=identity.get("cognitoIdentityId"),
            cognito_identity_pool_id=identity.get("cognitoIdentityPoolId"),
        )
        given = _json_header(headers, "Lambda-Runtime-Client-Context")
        self._w3c = given.get("w3c") if given else None
        self.client_context = _fields(given, ("custom", "env", "client"))
        if self.client_context:
            self.client_context.client = _fields(self.client_context.client, CLIENT_FIELDS)

    def get_remaining_time_in_millis(self) -> int:
        return max(0, self._deadline_ms - int(time.time() * 1000))

    def w3c(self) -> dict[str, str]:
        given = self._w3c if isinstance(self._w3c, dict) else {}
        return {name: given[name] for name in W3C_FIELDS if isinstance(given.get(name), str)}

    def log(self, message: object) -> None:
        sys.stdout.write(str(message))


def _fields(given: dict[str, Any] | None, names: tuple[str, ...]) -> SimpleNamespace | None:
    return None if given is None else SimpleNamespace(**{name: given.get(name) for name in names})


def _json_header(headers: HTTPMessage, name: str) -> Any:
    text = headers.get(name)
    try:
        # http.client reads headers as Latin-1.
        return json.loads(text.encode("latin-1")) if text else None
    except ValueError as error:
        message = f"Unable to parse {name}: {error}"
        raise RuntimeFault("LambdaContextUnmarshalError", message) from None
