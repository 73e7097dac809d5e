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


def _report(error: BaseException) -> None:
    try:
        _handle_error(error)
    except BaseException as handler_error:
        _log_error(handler_error)


class _Worker(threading.Thread):
    orders_seen: int | None = None  # During the job that is running, if one is.
    left_behind = False

    def run(self) -> None:
        while not self.left_behind:
            job = _released.get()
            self.orders_seen = 0
            try:
                job()
            except BaseException as error:
                _report(error)
            self.orders_seen = None


def _start_worker() -> _Worker:
    worker = _Worker(daemon=True)
    worker.start()
    return worker


def _unstuck(worker: _Worker) -> _Worker:
    """A job that never ends would hold every later invocation to its deadline."""
    seen = worker.orders_seen
    if seen is None:
        return worker
    worker.orders_seen = seen + 1
    if seen == 0:
        return worker
    worker.left_behind = True
    _report(TimeoutError("It was still running two invocations later, and is left behind."))
    return _start_worker()


def _answer(extension: socket.socket, order: str) -> None:
    extension.sendall(order.replace("run", "more" if _queued else "done").encode())


def _listen(extension: socket.socket | None) -> None:
    """Follows the extension's orders. With none, as in a unit test, jobs simply run."""
    global _runs_at_once
    worker = _start_worker()
    try:
        for line in extension.makefile() if extension else []:
            if line == "now\n" or not extension:
                break
            worker = _unstuck(worker)
            _release()
            _released.put(functools.partial(_answer, extension, line))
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
        finished = threading.Event()
        _released.put(finished.set)
        finished.wait()
        if callable(earlier):
            earlier(number, None)
        sys.exit(0)

    signal.signal(signal.SIGTERM, finish)


threading.Thread(target=_listen, args=[_connect()], daemon=True).start()
if threading.current_thread() is threading.main_thread():
    _finish_on_sigterm()
