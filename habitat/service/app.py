"""The routes, guard, queue and page as one application, and the socket that it listens on."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from types import FrameType

import uvicorn
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles

from habitat.errors import InputError
from habitat.execution.scheduling import Scheduling
from habitat.service import job_routes, run_routes
from habitat.service.catalogue import Catalogue
from habitat.service.errors import RESPONSES, add_error_handlers
from habitat.service.guard import COOKIE, Guard, is_authorised, is_same_secret, session_cookie
from habitat.service.media_types import MediaTypes
from habitat.service.queue import Queue
from habitat.service.schemas import Credentials, Health
from habitat.service.settings import Settings
from habitat.service.supervisor import supervising
from niche_models.arrays import one_thread

_PAGE = Path(__file__).with_name("page")
_SECONDS_TO_FINISH = 5

_router = APIRouter(tags=["server"])


@_router.get("/health")
async def health(request: Request) -> Health:
    """Whether the server is up. It needs no token."""
    return Health(version=request.app.version)


@_router.post("/session", status_code=204)
def start_session(credentials: Credentials, request: Request, response: Response) -> None:
    """Exchange the token for a cookie, as the page does."""
    if token := request.app.state.settings.token:
        if not is_same_secret(credentials.token, token):
            raise HTTPException(401, "That is not this server's token.")
        is_secure = request.url.scheme == "https"
        response.set_cookie(
            COOKIE, session_cookie(token), secure=is_secure, httponly=True, samesite="strict"
        )


@_router.get("/", include_in_schema=False)
def page(request: Request) -> FileResponse:
    if is_authorised(request, request.app.state.settings.token):
        return FileResponse(_PAGE / "index.html")
    return FileResponse(_PAGE / "sign-in.html", 401, {"WWW-Authenticate": "Bearer"})


def create_app(settings: Settings) -> FastAPI:
    """The ASGI application. Jobs run only between its start-up and its shut-down."""
    Scheduling(settings.scheduler, settings.workers)  # Refuses a bad scheduler before any job.
    queue = Queue(settings.state)
    queue.check()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with supervising(settings, queue), one_thread():
            yield

    # FastAPI's own documentation pages load scripts from other sites.
    app = FastAPI(
        title="estuary-habitat",
        version=version("estuary-habitat"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses=RESPONSES,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings, app.state.queue = settings, queue
    app.state.catalogue = Catalogue(settings.folder)
    app.include_router(_router)
    # Only describes the token in OpenAPI; the guard enforces it.
    bearer = [Depends(HTTPBearer(auto_error=False))] if settings.token else []
    for router in (run_routes.router, job_routes.router):
        app.include_router(router, dependencies=bearer)
    app.mount("/page", StaticFiles(directory=_PAGE))
    app.mount("/leaflet", StaticFiles(packages=[("xstatic.pkg.leaflet", "data")]))
    app.add_middleware(MediaTypes)
    app.add_middleware(Guard, settings=settings)
    add_error_handlers(app)
    return app


class _Server(uvicorn.Server):
    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A second Ctrl-C would skip the orderly end of the running job, with a traceback."""
        super().handle_exit(sig, frame)
        self.force_exit = False


def listening(settings: Settings, port: int) -> tuple[str, uvicorn.Server, list[socket.socket]]:
    """Take the port. Returns the address, the server, and the sockets for it to `run` on."""
    app, is_v6 = create_app(settings), ":" in settings.host
    try:
        family = socket.AF_INET6 if is_v6 else socket.AF_INET
        listener = socket.create_server((settings.host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {settings.host}, port {port} ({error.strerror}). "
            "Choose another --port or --host."
        ) from error
    # asyncio sets this only on sockets of its own making; without it small answers wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        app,
        log_level="warning",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    host = f"[{settings.host}]" if is_v6 else settings.host
    address = f"http://{host}:{listener.getsockname()[1]}/"
    return address, _Server(config), [listener]
