"""Serve a run's page on localhost as the run goes. Nothing is drawn while nobody is looking."""

from __future__ import annotations

import contextlib
import errno
import json
import socketserver
import threading
import time
from dataclasses import replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.record import unkept_run
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.runs.run import Run, ended, mean_estimate
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views.ground import Ground
from dgt_swarm.views.page import html, page_data
from dgt_swarm.views.replay import Replay

USUAL_PORT = 8717
_MOST_FRAMES, _MOST_NUMBERS = 400, 400_000
_LAST_CALL_SECONDS = 5.0
"""An open page asks more often than this."""


class LiveView:
    """Building it claims the port, so that a port in use is refused before the run starts."""

    def __init__(self, scenario: Scenario, problem: Problem, port: int | None = None) -> None:
        self._problem, self._run = problem, unkept_run(scenario, problem, {})
        numbers = len(scenario.robots) * (problem.size + 20)
        self._most_frames = max(20, min(_MOST_FRAMES, _MOST_NUMBERS // numbers))
        self._ground: Ground | None = None
        self._drawing, self._drawn = threading.Lock(), (self._run, b"null")
        self._told, self._asked_at = threading.Event(), -_LAST_CALL_SECONDS
        self._server = _listen(self, port)
        self.url = f"http://localhost:{self._server.server_address[1]}/"

    def serve(self) -> None:
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def add(self, frame: Frame) -> None:
        # The server's threads read the run, so it is replaced and never changed.
        frames = [*self._run.history, frame]
        if len(frames) > self._most_frames:
            seconds = np.array([each.seconds for each in frames])
            del frames[1 + int(np.argmin(seconds[2:] - seconds[:-2]))]
        self._run = replace(self._run, history=frames)

    def finish(self, result: Result, summary: dict[str, Any]) -> None:
        run = unkept_run(self._run.scenario, self._problem, result.live_rows)
        self._run = ended(replace(run, history=result.history), summary, result.optimum)

    def close(self) -> None:
        """Stop serving, once a page that is open has had its chance to learn the ending."""
        if time.monotonic() < self._asked_at + _LAST_CALL_SECONDS:
            self._told.wait(_LAST_CALL_SECONDS)
        self._server.shutdown()
        with self._drawing:
            self._server.server_close()

    def answer(self, request: _Request) -> None:
        with self._drawing, np.errstate(all="ignore"):
            self._asked_at = time.monotonic()
            if (run := self._run).summary:
                self._told.set()
            if run is not self._drawn[0]:
                self._drawn = run, json.dumps(self._data(run)).encode()
            request.send(self._drawn[1], "application/json")

    def _data(self, run: Run) -> dict[str, Any]:
        assert run.model is not None
        model = replace(run.model, x=mean_estimate(run.history[-1].x))
        if self._ground:  # Its grid of features is costly, so it is kept from frame to frame.
            self._ground.model = model
        replay = Replay(replace(run, model=model), None if run.summary else self._ground)
        self._ground = replay.ground
        return page_data(replay, live=not run.summary)


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    view: LiveView


class _Request(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # A tab may close in the middle of an answer.
            super().handle()

    def do_GET(self) -> None:
        # Another site could point its own name at this address, and so read the robots' rows.
        if self.headers.get("Host", "").rsplit(":", 1)[0] not in ("localhost", "127.0.0.1"):
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        elif self.path == "/run.json":
            self.server.view.answer(self)
        elif self.path.partition("?")[0] == "/":
            self.send(html(), "text/html; charset=utf-8")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def send(self, content: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_: Any) -> None:
        """The terminal belongs to the run."""


def _listen(view: LiveView, port: int | None) -> _Server:
    if port is None:
        with contextlib.suppress(InputError):
            return _listen(view, USUAL_PORT)
        port = 0
    if not 0 <= port <= 65535:
        raise InputError(f"--port: must be from 0 to 65535, not {port}")
    try:
        server = _Server(("127.0.0.1", port), _Request)
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else f"is refused ({error.strerror})"
        raise InputError(f"--port: {port} {why}; give another, or leave it out") from None
    server.view = view
    return server
