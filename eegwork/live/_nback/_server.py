"""The loopback server between the task's page and its session."""

import json
import secrets
import threading
from contextlib import suppress
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any

from eegwork.live._nback._session import Session, StaleError

_FILES = {"": ("page.html", "text/html"), "page.js": ("page.js", "text/javascript")}
_LARGEST_REQUEST = 10_000


class TaskServer(ThreadingHTTPServer):
    """Serves one session under a secret path, so that no other site in the browser can post."""

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise OSError(f"Port {port} cannot be used ({error}). Change --port.") from error
        self.session = session
        self.prefix = f"/{secrets.token_urlsafe(9)}/"
        self.url = f"http://127.0.0.1:{self.server_port}{self.prefix}"
        self.finished = threading.Event()
        self.failure: OSError | None = None
        self.lock = threading.Lock()

    def run(self) -> None:
        """Serve until the page has its summary. However it ends, the open block is closed."""
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        try:
            while not self.finished.wait(0.2):  # on Windows an endless wait is deaf to Ctrl-C
                pass
        finally:
            self.finished.set()
            self.shutdown()
            self.server_close()
            with self.lock:
                if self.failure is None:
                    self.session.break_off()
        if self.failure is not None:
            raise self.failure

    def answer(self, route: str, body: dict[str, Any]) -> dict[str, Any]:
        if route == "clock":
            return {"now": self.session.markers.clock()}
        with self.lock:
            if self.finished.is_set():
                raise StaleError("The session is over.")
            if route == "design":
                design = self.session.design
                return asdict(design) | {"lead_in": design.lead_in, "duration": design.duration}
            if route == "next":
                return self.session.next_part()
            if route == "event":
                self.session.record(body)
                return {}
        raise ValueError(f"There is no {route!r} here.")


class _Handler(BaseHTTPRequestHandler):
    server: TaskServer
    # One open connection and no waiting for more bytes keep the clock's round trip short.
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        if (route := self._route()) is not None and route in _FILES:
            name, kind = _FILES[route]
            self._reply(HTTPStatus.OK, kind, (files(__package__) / name).read_bytes())
        else:
            self.send_error(HTTPStatus.NOT_FOUND, "Open the address that eegwork nback printed")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if (route := self._route()) is None:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        if not length.isdecimal() or int(length) > _LARGEST_REQUEST:
            self.send_error(HTTPStatus.BAD_REQUEST)
            return
        text, status = self.rfile.read(int(length)), HTTPStatus.OK
        try:
            if not isinstance(body := json.loads(text), dict):
                raise ValueError("The request must be a JSON object.")
            answer = self.server.answer(route, body)
        except ValueError as error:
            status = (
                HTTPStatus.CONFLICT if isinstance(error, StaleError) else HTTPStatus.BAD_REQUEST
            )
            answer = {"error": str(error)}
        except OSError as error:
            status = HTTPStatus.INTERNAL_SERVER_ERROR
            self.server.failure = OSError(f"The session stopped: its log failed ({error}).")
            answer = {"error": str(self.server.failure)}
        self._reply(status, "application/json", json.dumps(answer).encode())
        if answer.get("kind") == "done" or self.server.failure:
            self.server.finished.set()

    def handle(self) -> None:
        with suppress(ConnectionError):  # a closed tab
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the terminal for the session's progress."""

    def _route(self) -> str | None:
        prefix = self.server.prefix
        return self.path.removeprefix(prefix) if self.path.startswith(prefix) else None

    def _reply(self, status: HTTPStatus, kind: str, content: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        # Browsers give an isolated page a finer clock.
        self.send_header("Cross-Origin-Opener-Policy", "same-origin")
        self.send_header("Cross-Origin-Embedder-Policy", "require-corp")
        self.end_headers()
        self.wfile.write(content)
