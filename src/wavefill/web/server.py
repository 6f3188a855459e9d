"""Serving the page to one user, on this machine alone."""

import secrets
import signal
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path

import uvicorn

from wavefill.core.errors import InputError
from wavefill.web.guards import LOOPBACK, Guard
from wavefill.web.routes import Desk


def serve(port: int, limit: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted, and then delete all uploads and results.

    Args:
        port: 0 for any that is free.
        limit: The most bytes of one drop.
        announce: Told the address, with its secret, once it can be opened.
    """
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot use port {port}: {error.strerror}. Pass --port 0 for any that is free."
        ) from None
    port, secret = listener.getsockname()[1], secrets.token_hex(24)
    with listener, tempfile.TemporaryDirectory(prefix="wavefill-") as folder:
        desk = Desk(Path(folder), limit)
        guarded = Guard(desk.application(f"/{secret}"), port, secret)
        quiet = {"log_level": "error", "access_log": False, "log_config": None}
        plain = {"lifespan": "off", "ws": "none", "proxy_headers": False}
        config = uvicorn.Config(guarded, timeout_graceful_shutdown=1, **quiet, **plain)  # type: ignore[arg-type]
        server = uvicorn.Server(config)
        # Uvicorn raises its signal again once it has stopped, which would skip the clearing up.
        for name in {"SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"} & set(dir(signal)):
            signal.signal(getattr(signal, name), lambda *_: setattr(server, "should_exit", True))
        announce(f"http://{LOOPBACK}:{port}/{secret}/")
        try:
            server.run([listener])
        finally:
            desk.stop_jobs()
