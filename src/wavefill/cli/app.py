"""`wavefill app`."""

import threading
from typing import Annotated

import typer

from wavefill.cli import terminal

_PORT = typer.Option(metavar="N", min=0, max=65535, help="The port. 0 picks one that is free.")
_NO_BROWSER = typer.Option("--no-browser", help="Print the address, and open nothing.")
_MAX_UPLOAD = typer.Option(metavar="MB", min=1, help="The most that one drop of files may hold.")


def command(
    port: Annotated[int, _PORT] = 0,
    no_browser: Annotated[bool, _NO_BROWSER] = False,
    max_upload: Annotated[int, _MAX_UPLOAD] = 4000,
) -> None:
    """Open a page on this machine to drop files on. Ctrl-C stops it."""
    import webbrowser

    from wavefill.web.server import serve

    def announce(address: str) -> None:
        terminal.say(address)
        terminal.note("Only this machine can open that address. Ctrl-C stops the app.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(port, max_upload * 1_000_000, announce)
