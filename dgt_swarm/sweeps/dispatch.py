"""Hand runs to an executor, and take back what becomes of each."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from queue import SimpleQueue

from dgt_swarm.errors import InputError
from dgt_swarm.sweeps.grid import Cells, Grid, Name
from dgt_swarm.sweeps.inputs import Digests, read_unchanged
from dgt_swarm.sweeps.trial import Outcome, attempt, failure

_MOST_AHEAD = 1000
_MOST_BYTES_AHEAD = 1e9


class Dispatcher:
    def __init__(self, grid: Grid, files: Mapping[Cells, Digests], executor: Executor) -> None:
        self._grid, self._files, self._executor = grid, files, executor
        self._contents: dict[str, bytes] = {}
        """The files that some worker has lacked."""
        self._lost: dict[Name, BaseException] = {}

    def outcomes(self, names: Sequence[Name]) -> Generator[tuple[Name, Outcome], None, None]:
        """In the order in which they end. Closing this cancels the rest."""
        yield from self._round(names, _MOST_AHEAD)
        # A worker that dies can take innocent runs with it, so each is tried again alone.
        for name in list(self._lost):
            del self._lost[name]
            yield from self._round([name], 1)
            if error := self._lost.get(name):
                yield name, failure(f"{type(error).__name__}: {error}")

    def _round(self, names: Sequence[Name], most: int) -> Iterator[tuple[Name, Outcome]]:
        waiting = deque(names)
        running: dict[Future[Outcome | None], Name] = {}
        ended: SimpleQueue[Future[Outcome | None]] = SimpleQueue()
        try:
            while waiting or running:
                parcel = sum(map(len, self._contents.values()))
                while waiting and len(running) < most and len(running) * parcel < _MOST_BYTES_AHEAD:
                    future = self._submit(waiting[0])
                    running[future] = waiting.popleft()
                    future.add_done_callback(ended.put)
                future = ended.get()
                name, error = running.pop(future), future.exception()
                if isinstance(error, BrokenExecutor):
                    raise error
                if error:
                    self._lost[name] = error
                elif outcome := future.result():
                    yield name, outcome
                else:
                    self._read(self._files[name[0]])
                    waiting.appendleft(name)
        except (BrokenExecutor, CancelledError):
            raise InputError(
                "the workers have been lost; once they are back, the same sweep carries on"
            ) from None
        finally:
            for future in running:
                future.cancel()

    def _submit(self, name: Name) -> Future[Outcome | None]:
        files = self._files[name[0]]
        lacked = files and files.keys() <= self._contents.keys()
        contents = {path: self._contents[path] for path in files} if lacked else None
        return self._executor.submit(attempt, self._grid.scenario(name), files, contents)

    def _read(self, files: Digests) -> None:
        for path in files.keys() - self._contents.keys():
            self._contents[path] = read_unchanged(path, files[path])
