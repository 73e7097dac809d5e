"""On Managed Instances, each invocation that runs at the same time has a process of its own."""

from __future__ import annotations

import os
import sys


def fork_workers() -> None:
    """Returns in each worker. The first process only waits, and ends when the last worker has."""
    count = int(os.environ.get("AWS_LAMBDA_MAX_CONCURRENCY") or 1)
    if count == 1:
        return
    if sys.platform == "win32":
        print("Python cannot fork on Windows, so invocations take turns.", file=sys.stderr)
        return
    for _ in range(count):
        if os.fork() == 0:
            return
    statuses = [os.wait()[1] for _ in range(count)]
    sys.exit(1 if any(statuses) else 0)
