"""Where the runs are made: in processes of this computer, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe
from typing import Any

from dgt_swarm.errors import InputError

_CONNECT_SECONDS = 10


class WorkerDied(Exception):
    """The process that was making a run ended before the run did."""


class Processes(ThreadPoolExecutor):
    """Each thread hands its calls to a process of its own, and replaces that if it dies.

    In a ProcessPoolExecutor, one run that crashes fails all of the others, the workers outlive a
    parent that is killed, and each runs the user's script again as it starts.
    """

    def __init__(self, count: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
        super().__init__(count or cores)
        self._workers: dict[int, _Worker] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, (fn, args, kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the calls that are under way, too."""
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.process.kill()
        super().shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.close()

    def _call(self, call: object) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise WorkerDied("the sweep was stopped")
            worker = self._workers[thread] = self._workers.get(thread) or _Worker()
        try:
            worker.line.send(call)
            return worker.line.recv()
        except (EOFError, OSError):
            with self._lock:
                del self._workers[thread]
            code = worker.close()
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise WorkerDied(f"the process that made this run ended ({how})")


class _Worker:
    def __init__(self) -> None:
        self.line, theirs = Pipe()
        # A robot's matrices are too small to gain from threads, and every core has a worker.
        settings = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        self.process = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve({theirs.fileno()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env=settings | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the sweep alone.
        )
        theirs.close()

    def close(self) -> int:
        self.line.close()
        self.process.communicate()
        return self.process.returncode


def serve(descriptor: int) -> None:
    """A worker's whole life. Its standard input closes when its parent ends, in whatever way."""

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    line = Connection(descriptor)
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            function, args, kwargs = line.recv()
            line.send(function(*args, **kwargs))


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at `address`, and how many workers that has now."""
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError("--dask: Dask is not installed; run `pip install distributed`") from None
    # Dask logs a traceback for each fault, which the sweep reports in its own words.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        resolve_address(address)  # A client that fails on its address cannot be closed.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--dask {address}: no scheduler answers ({error}); give the address that "
            "`dask scheduler` prints, as in tcp://127.0.0.1:8786"
        ) from None
    with client:
        yield client.get_executor(pure=False), len(client.nthreads())
