"""Work that runs after the response has gone, and before Lambda freezes the function."""

from __future__ import annotations

import functools
import logging
import os
import queue
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable

_queued: list[Callable[[], object]] = []
_released: queue.Queue[Callable[[], object]] = queue.Queue()
_lock = threading.RLock()
_runs_at_once = False


def _log_error(error: BaseException) -> None:
    logging.getLogger(__name__).error("An after-response job failed", exc_info=error)


_handle_error: Callable[[BaseException], object] = _log_error


def after_response(job: Callable[..., object], /, *args: object, **kwargs: object) -> None:
    """Queues job(*args, **kwargs). Jobs run one at a time, in order, on a thread of their own."""
    with _lock:
        _queued.append(functools.partial(job, *args, **kwargs))
        if _runs_at_once:
            _release()


def on_job_error(handler: Callable[[BaseException], object]) -> None:
    """Replaces what is done with a job's error. The default logs it."""
    global _handle_error
    _handle_error = handler


def _release() -> None:
    with _lock:
        for job in _queued:
            _released.put(job)
        _queued.clear()


def _work() -> None:
    while True:
        job = _released.get()
        try:
            job()
        except BaseException as error:
            try:
                _handle_error(error)
            except BaseException as handler_error:
                _log_error(handler_error)
        finally:
            _released.task_done()


def _listen(extension: socket.socket | None) -> None:
    """Follows the extension's orders. With none, as in a unit test, jobs simply run."""
    global _runs_at_once
    try:
        for line in extension.makefile() if extension else []:
            if line == "now\n" or not extension:
                break
            _release()
            _released.join()
            extension.sendall(line.replace("run", "more" if _queued else "done").encode())
    except OSError:
        pass
    _runs_at_once = True
    _release()


def _connect() -> socket.socket | None:
    try:
        extension = socket.socket(socket.AF_UNIX)
        extension.connect(os.path.join(tempfile.gettempdir(), "after-response.sock"))
    except (OSError, AttributeError):
        return None
    return extension


def _finish_on_sigterm() -> None:
    earlier = signal.getsignal(signal.SIGTERM)

    def finish(number: int, _frame: object) -> None:
        _release()
        _released.join()
        if callable(earlier):
            earlier(number, None)
        sys.exit(0)

    signal.signal(signal.SIGTERM, finish)


threading.Thread(target=_work, daemon=True).start()
threading.Thread(target=_listen, args=[_connect()], daemon=True).start()
if threading.current_thread() is threading.main_thread():
    _finish_on_sigterm()
