"""The live page's server: loopback only, four fixed routes, and one run."""

import json
import os
import socketserver
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any

from pipeline.live.view import LiveView
from rigs.errors import InputError

HOST = "127.0.0.1"

_ASSETS = {
    "/": ("page.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    "/page.css": ("page.css", "text/css"),
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'"
)


class LiveServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows it would let two servers share a port

    def __init__(self, view: LiveView, port: int) -> None:
        super().__init__((HOST, port), _Handler)
        self._view, self._lock = view, threading.Lock()

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.server_address[1]}/"

    def state(self) -> dict[str, Any]:
        with self._lock:
            try:
                return self._view.refresh()
            except (OSError, InputError) as error:
                return {"alarm": f"The run file cannot be read: {error}"}


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 30

    def do_GET(self) -> None:
        # Another site can point its own name at 127.0.0.1; its pages then send that name.
        name, _, port = self.headers.get("Host", "").lower().partition(":")
        route = self.path.partition("?")[0]
        if name not in (HOST, "localhost") or not (port or "80").isdecimal():
            self._send(HTTPStatus.FORBIDDEN, "text/plain", f"Use {self.server.url}\n".encode())
        elif route == "/state.json":
            body = json.dumps(self.server.state(), allow_nan=False).encode()
            self._send(HTTPStatus.OK, "application/json", body)
        elif route in _ASSETS:
            file, kind = _ASSETS[route]
            self._send(HTTPStatus.OK, kind, (resources.files("pipeline.live") / file).read_bytes())
        else:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", b"Not found\n")

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        try:
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Content-Security-Policy", _POLICY)
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            pass  # the tab was closed

    def log_message(self, format: str, *args: Any) -> None:
        """A request a second would bury the address that the user needs."""
