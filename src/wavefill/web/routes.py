"""What the page can ask of the server."""

from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from wavefill.core.errors import InputError
from wavefill.web import orders
from wavefill.web.drops import Drop, TooLarge

ASSETS = Path(__file__).parent / "assets"
#: A report holds users' text and scripts of its own, so it runs apart from the page.
_APART = {"content-security-policy": "sandbox allow-scripts allow-modals; frame-ancestors 'self'"}
_LONGEST_ORDER = 1_000_000


class Desk:
    """The drops of one run of the app. Each tab of the browser has its own."""

    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self._limit = folder, limit
        self._drops: dict[str, Drop] = {}

    def application(self, prefix: str) -> Starlette:
        """The routes, under a prefix."""
        routes = [
            Route("/about", self._about),
            Route("/drops", self._open, methods=["POST"]),
            Route("/drops/{drop}", self._delete, methods=["DELETE"]),
            Route("/drops/{drop}/files/{name:path}", self._upload, methods=["PUT"]),
            Route("/drops/{drop}/job", self._job, methods=["GET", "POST", "DELETE"]),
            Route("/drops/{drop}/results/{name}", self._result),
            Mount("/", StaticFiles(directory=ASSETS, html=True)),
        ]
        handlers: Any = dict.fromkeys((InputError, ClientDisconnect), _refuse)
        return Starlette(routes=[Mount(prefix, routes=routes)], exception_handlers=handlers)

    def stop_jobs(self) -> None:
        """End all work."""
        for drop in self._drops.values():
            drop.stop()

    def _drop(self, request: Request) -> Drop:
        if (drop := self._drops.get(request.path_params["drop"])) is None:
            raise HTTPException(404, "These files are gone. Drop them again.")
        return drop

    async def _about(self, request: Request) -> Response:
        kinds = {"repeated": orders.REPEATED, "switches": orders.SWITCHES}
        return JSONResponse({"limit": self._limit, "keywords": orders.KEYWORDS, **kinds})

    async def _open(self, request: Request) -> Response:
        drop = Drop(self._folder, self._limit)
        self._drops[drop.folder.name] = drop
        return JSONResponse({"drop": drop.folder.name})

    async def _delete(self, request: Request) -> Response:
        drop = self._drop(request)
        del self._drops[drop.folder.name]
        await run_in_threadpool(drop.delete)
        return JSONResponse({})

    async def _upload(self, request: Request) -> Response:
        name, size = request.path_params["name"], int(request.headers.get("content-length", 0))
        stored = await self._drop(request).receive(name, size, request.stream())
        return JSONResponse({"name": stored})

    async def _job(self, request: Request) -> Response:
        drop = self._drop(request)
        if request.method == "POST":
            if int(request.headers.get("content-length", _LONGEST_ORDER + 1)) > _LONGEST_ORDER:
                raise TooLarge("The options are too long. Remove some.")
            drop.start(*orders.checked(await request.body(), drop.inputs))
        elif request.method == "DELETE":
            drop.stop()
        return JSONResponse(drop.job.state if drop.job else {"status": "none"})

    async def _result(self, request: Request) -> Response:
        job = self._drop(request).job
        if not job or (path := job.result(request.path_params["name"])) is None:
            raise HTTPException(404, "There is no such result.")
        return FileResponse(path, headers=_APART)


async def _refuse(request: Request, error: Exception) -> Response:
    # Closing spares the reading of a body that nobody wants.
    status = 413 if isinstance(error, TooLarge) else 400
    return Response(str(error), status, {"connection": "close"}, "text/plain")
