"""Make Ctrl-C end the command, even within compiled code or the compiler, which do not hear it."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from typing import NoReturn

STATUS = 130
_GRACE = 2.0  # seconds in which Python may stop in good order
_SAVING = 15.0  # seconds more, if it is saving a run's finished work


def _end(*_: object) -> NoReturn:
    os.write(2, b"rankscan: error: interrupted\n")
    os._exit(STATUS)


def _is_ours() -> bool:
    """Say whether Ctrl-C comes to this thread, and no caller has other plans for it."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return usual and threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def ending_at_once() -> Iterator[None]:
    """End the process on Ctrl-C. An import may swallow the exception, or turn it into another."""
    with contextlib.ExitStack() as undo:
        if _is_ours():
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, _end))
        yield


def _watch(wakeup: socket.socket, stopped: threading.Event, saving: bool) -> None:
    with wakeup:
        while (heard := wakeup.recv(1)) and heard[0] != signal.SIGINT:
            pass
    if heard:
        if not stopped.wait(_GRACE + _SAVING * saving):
            _end()
        time.sleep(0.5)  # Python would now wait for the threads that are still scanning
        os._exit(STATUS)


@contextlib.contextmanager
def interruptible(saving: bool) -> Iterator[None]:
    """End the process soon after Ctrl-C. Outputs are written atomically, so none is left cut."""
    if not _is_ours():
        yield
        return
    (wakeup, sender), stopped = socket.socketpair(), threading.Event()
    sender.setblocking(False)
    previous = signal.set_wakeup_fd(sender.fileno())
    threading.Thread(target=_watch, args=(wakeup, stopped, saving), daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        sender.close()
        stopped.set()
