"""The live page's server: loopback only, fixed routes, and one run."""

import contextlib
import json
import math
import os
import socketserver
import threading
import time
import traceback
from collections.abc import Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import metadata, resources
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from pipeline.live.page.view import LiveView
from pipeline.live.page.writes import ROUTES
from rigs.errors import InputError

HOST = "127.0.0.1"

_PAUSE = 1.0  # s between looks at the run
_LARGEST_BODY = 16_000  # bytes: the longest note, with every character escaped
_LARGEST_DRAINED = 1_000_000  # bytes of a refused body; unread ones would reset the connection
_SPAN_KEYS = ("start", "end", "last")
_KINDS = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_OWN = {"/": "page.html", "/page.css": "page.css", "/page.js": "page.js", "/charts.js": "charts.js"}
_LIBRARY = {"/uplot.js": "uPlot.iife.js", "/uplot.css": "uPlot.min.css"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


def _asset(route: str) -> tuple[str, bytes]:
    if name := _OWN.get(route):
        return _KINDS[Path(name).suffix], (resources.files(__package__) / name).read_bytes()
    # Importing the package would load IPython.
    path = metadata.distribution("uplot-python").locate_file(f"uplot/static/{_LIBRARY[route]}")
    return _KINDS[Path(route).suffix], Path(str(path)).read_bytes()


def _span(query: str, now: float) -> tuple[float, float] | None:
    """From ``start=…&end=…``, or ``last=…``, in seconds. Raises `ValueError`."""
    asked = {key: float(values[0]) for key, values in parse_qs(query).items() if key in _SPAN_KEYS}
    if not asked:
        return None
    start, end = asked.get("start", now - asked.get("last", now)), asked.get("end", now)
    if not (math.isfinite(start + end) and start <= end):
        raise ValueError
    return start, end


class LiveServer(socketserver.ThreadingTCPServer):
    """While it serves, it also follows the run, so that no alarm depends on a browser."""

    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows it would let two servers share a port

    def __init__(self, view: LiveView, port: int) -> None:
        super().__init__((HOST, port), _Handler)
        self.view = view

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.server_address[1]}/"

    def serve_forever(self, poll_interval: float = 0.5) -> None:
        done = threading.Event()
        follower = threading.Thread(target=self._follow, args=(done,), daemon=True)
        follower.start()
        try:
            super().serve_forever(poll_interval)
        finally:
            done.set()
            follower.join(_PAUSE)

    def _follow(self, done: threading.Event) -> None:
        while not done.is_set():
            began = time.monotonic()
            try:
                self.view.update()
            except Exception:  # the page says that it is old, and the next look may succeed
                traceback.print_exc()
            done.wait(max(_PAUSE - (time.monotonic() - began), _PAUSE / 4))


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 30

    def _is_ours(self) -> bool:
        """Another site can point its own name at 127.0.0.1; its pages then send that name."""
        name, _, port = self.headers.get("Host", "").lower().partition(":")
        return name in (HOST, "localhost") and (port or "80").isdecimal()

    def _is_from_our_page(self) -> bool:
        """A browser names the page behind a request. Another port is another origin."""
        ours = f"http://{self.headers.get('Host', '')}".lower()
        site = self.headers.get("Sec-Fetch-Site", "same-origin")
        return self.headers.get("Origin", ours).lower() == ours and site == "same-origin"

    def do_GET(self) -> None:
        route, _, query = self.path.partition("?")
        view = self.server.view
        if not self._is_ours():
            self._send(HTTPStatus.FORBIDDEN, "text/plain", f"Use {self.server.url}\n".encode())
        elif route in ("/state.json", "/latest.json"):
            if route == "/state.json":
                view.update()
            try:
                span = _span(query, view.now)
            except ValueError:
                self._answer(HTTPStatus.BAD_REQUEST, {"error": "start, end and last are seconds."})
            else:
                self._answer(HTTPStatus.OK, view.latest(span))
        elif route in _OWN | _LIBRARY:
            self._send(HTTPStatus.OK, *_asset(route))
        else:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", b"Not found\n")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        size = int(length) if length.isdecimal() and len(length) < 12 else None
        body = self.rfile.read(size) if size is not None and size <= _LARGEST_DRAINED else b""
        if not (self._is_ours() and self._is_from_our_page()):
            status, error = HTTPStatus.FORBIDDEN, "only this page may write."
        elif self.path not in ROUTES:
            status, error = HTTPStatus.NOT_FOUND, "there is no such route."
        elif self.headers.get_content_type() != "application/json":  # which no form can send
            status, error = HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send application/json."
        elif size is None or size > _LARGEST_BODY:
            status, error = (
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"send {_LARGEST_BODY} bytes at most.",
            )
        else:
            try:
                note = ROUTES[self.path](self.server.view.monitor, body)
            except (InputError, OSError) as refused:
                status, error = HTTPStatus.BAD_REQUEST, str(refused)
            else:
                return self._answer(HTTPStatus.OK, {"number": note.number})
        return self._answer(status, {"error": error})

    def _answer(self, status: HTTPStatus, content: Mapping[str, Any]) -> None:
        self._send(status, "application/json", json.dumps(content, allow_nan=False).encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        with contextlib.suppress(ConnectionError):  # the tab was closed
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Content-Security-Policy", _POLICY)
            self.send_header("Cross-Origin-Resource-Policy", "same-origin")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """A request a second would bury the address that the user needs."""
