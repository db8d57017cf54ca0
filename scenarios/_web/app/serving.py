"""HTTP: who is answered, how much they may send, and what the browser may do with the answer."""

import contextlib
import io
import json
import shutil
import socket
import socketserver
import sys
import traceback
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from analysis.internal import InputError

from ..local import LOOPBACK, is_own
from .routes import LIMITS, App, Download, NotFoundError, too_large
from .terms import fault_of, unexpected

_STATIC = {file.name: file for file in Path(__file__).with_name("static").iterdir()}
_MOST_JSON = 4_000_000
# Not from `mimetypes`, which on Windows takes them from a registry that is often wrong.
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
# The browser itself then refuses any request that would leave this server, and any other script.
_PAGE_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_RESULT_POLICY = (
    "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'; frame-ancestors 'self'"
)


class Server(socketserver.ThreadingTCPServer):
    """Not `HTTPServer`, which asks a name server what this computer is called."""

    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = sys.platform != "win32"  # there, it would share a port that is taken

    def __init__(self, port: int, app: App) -> None:
        super().__init__((LOOPBACK, port), _Handler)
        self.app, self.port = app, self.server_address[1]

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # as when a tab is closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def do_GET(self) -> None:
        if not self._admitted():
            return
        match self._path():
            case [""]:
                self._send_file(Download("index.html", _STATIC["index.html"]), _PAGE_POLICY)
            case ["static", name] if name in _STATIC:
                self._send_file(Download(name, _STATIC[name]), _PAGE_POLICY)
            case path:
                self._answer(lambda: self.server.app.get(path))

    def do_POST(self) -> None:
        if not self._admitted():
            return
        path, length = self._path(), self.headers.get("Content-Length", "")
        upload = len(path) == 3 and path[0] == "uploads" and path[1] in LIMITS
        if not (length.isdecimal() and len(length) < 20):
            self._refuse(HTTPStatus.LENGTH_REQUIRED, "The request does not give its length.")
        elif int(length) > (most := LIMITS[path[1]] if upload else _MOST_JSON):
            cause = too_large(path[2] if upload else "The request", most)
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, cause)
        elif len(body := self.rfile.read(int(length))) < int(length):
            self._refuse(HTTPStatus.BAD_REQUEST, "The upload was cut short. Try it again.")
        elif upload:
            self._answer(lambda: self.server.app.upload(path[2], body))
        else:
            self._answer(lambda: self.server.app.post(path, _parsed(body)))

    def _path(self) -> list[str]:
        return [unquote(part) for part in self.path.partition("?")[0].split("/")[1:]]

    def _admitted(self) -> bool:
        """Another site may link to the first page, and ask for nothing else."""
        header = self.headers.get
        own = is_own(header("Host"), header("Origin"), self.server.port)
        elsewhere = header("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if own and (not elsewhere or (self.command, self.path) == ("GET", "/")):
            return True
        self._refuse(HTTPStatus.FORBIDDEN, "cagesim answers only its own page.")
        return False

    def _answer(self, find: Any) -> None:
        try:
            found = find()
        except NotFoundError:
            cause = "That is no longer here: cagesim was started again. Reload this page."
            self._send_json({"fault": {"text": cause}}, HTTPStatus.NOT_FOUND)
        except InputError as error:
            self._send_json({"fault": fault_of(error)}, HTTPStatus.BAD_REQUEST)
        except Exception as error:
            traceback.print_exc()
            self._send_json({"fault": unexpected(error)}, HTTPStatus.INTERNAL_SERVER_ERROR)
        else:
            if isinstance(found, Download):
                self._send_file(found, _RESULT_POLICY, saved=not found.name.endswith(".html"))
            else:
                self._send_json(found)

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        """Answer without reading what was sent, and hang up."""
        self._send_json({"fault": {"text": cause}}, status, {"Connection": "close"})
        # To close on unread bytes would reset the connection, and the answer could be lost.
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_WR)
            self.connection.settimeout(1)
            for _ in range(2_000):
                if not self.connection.recv(1 << 16):
                    break

    def _send_json(
        self, document: Any, status: HTTPStatus = HTTPStatus.OK, more: dict[str, str] | None = None
    ) -> None:
        body = json.dumps(document, allow_nan=False).encode()
        self._begin(status, ".json", len(body), _RESULT_POLICY, more or {})
        self.wfile.write(body)

    def _send_file(self, file: Download, policy: str, saved: bool = False) -> None:
        named = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file.name)}"}
        held = file.content
        with held.open("rb") if isinstance(held, Path) else io.BytesIO(held) as stream:
            size = held.stat().st_size if isinstance(held, Path) else len(held)
            self._begin(HTTPStatus.OK, Path(file.name).suffix, size, policy, named if saved else {})
            shutil.copyfileobj(stream, self.wfile)

    def _begin(
        self, status: HTTPStatus, suffix: str, size: int, policy: str, more: dict[str, str]
    ) -> None:
        self.send_response(status)
        headers = {
            "Content-Type": _TYPES.get(suffix, "application/octet-stream"),
            "Content-Length": str(size),
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "same-origin",
            "Cache-Control": "no-store",
        }
        for name, value in (headers | more).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        pass


def _parsed(body: bytes) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(body), dict):
            return document
    raise InputError("The request is not a JSON object.")
