"""Ctrl-C and SIGTERM as a flag, so that work stops between steps and not in the middle of one."""

from __future__ import annotations

import contextlib
import signal
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yields a function that tells whether the user has asked us to stop."""
    received: list[int] = []
    wanted = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal stops us too, unless nohup has said otherwise.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        wanted.append(signal.SIGHUP)
    before = {each: signal.signal(each, lambda got, _: received.append(got)) for each in wanted}
    try:
        yield lambda: bool(received)
    finally:
        for each, handler in before.items():
            # Once we are on the way out, a second signal must not cut the clean-up short.
            signal.signal(each, signal.SIG_IGN if received else handler)
