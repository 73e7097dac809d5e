"""The function with which `layerkit test` loads one package. Each load has a process of its own."""

from __future__ import annotations

import importlib
import sys
import time
from pathlib import Path


def handler(event: dict[str, list[str]], _context: object) -> dict[str, object]:
    started, before = time.perf_counter(), resident_bytes()
    try:
        for name in event["modules"]:
            importlib.import_module(name)
    # Some packages call sys.exit when they miss something.
    except (Exception, SystemExit) as error:
        return {"loaded": False, "errors": [describe(error)]}
    elapsed_ms = (time.perf_counter() - started) * 1000
    return {"loaded": True, "errors": [], "ms": elapsed_ms, "bytes": resident_bytes() - before}


def resident_bytes() -> int:
    if sys.platform != "linux":
        return 0
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) * 1024


def describe(error: BaseException) -> str:
    """An error, and then the ones that led to it."""
    text = f"{type(error).__name__}: {error}"
    cause = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return f"{text}\n{describe(cause)}" if cause else text
