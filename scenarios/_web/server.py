"""The server's process. It reads its request from standard input, and lives while that is open."""

import os
import pickle
import signal
import socket
import sys
import threading
import time
import warnings
from typing import Any

from . import settings
from .local import LOOPBACK, is_own, port_refused

# The browser itself then refuses any request that would leave this server.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{host}; "
    "frame-ancestors 'none'"
)


def local_only(app: Any, port: int) -> Any:
    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = {k.decode("latin-1"): v.decode("latin-1") for k, v in scope.get("headers", [])}
        host = headers.get("host")

        async def with_policy(message: Any) -> None:
            if message["type"] == "http.response.start":
                policy = (b"content-security-policy", _POLICY.format(host=host).encode())
                message["headers"] = [*message.get("headers", []), policy]
            await send(message)

        if is_own(host, headers.get("origin"), port) or scope["type"] == "lifespan":
            await app(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body"})

    return guarded


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    answer, sys.stdout = sys.stdout, sys.stderr
    request = settings.REQUEST = pickle.load(sys.stdin.buffer)
    try:
        listener = socket.create_server((LOOPBACK, request.port))
    except OSError as error:
        print(port_refused(request.port, error), file=answer)
        return
    for rule in request.rules:
        rule.register()

    # Its advice is for those who host pages, and for Mesa's authors.
    warnings.filterwarnings("ignore", module=r"solara\.")
    import uvicorn
    from solara.server.starlette import app

    port = listener.getsockname()[1]
    # Frames are JPEG already, and compressing them again would only cost time.
    options: dict[str, Any] = {"log_level": "warning", "ws_per_message_deflate": False}
    server = uvicorn.Server(uvicorn.Config(local_only(app, port), **options))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while thread.is_alive() and not server.started:
        time.sleep(0.05)
    if server.started:
        print(f"http://{LOOPBACK}:{port}/", file=answer, flush=True)
        sys.stdin.buffer.read()
    os._exit(0)  # without waiting for Solara's threads


if __name__ == "__main__":
    main()
