"""The media type of each file that is served, whatever the system says.

Starlette asks `mimetypes`, which on Windows reads the registry. Other programs leave wrong types
there, and a browser runs no module and applies no style sheet that comes with one.
"""

from pathlib import PurePosixPath

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".csv": "text/csv; charset=utf-8",
    ".geojson": "application/geo+json",
    ".gpkg": "application/geopackage+sqlite3",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".map": "application/json",
    ".nc": "application/x-netcdf",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".tif": "image/tiff",
    ".txt": "text/plain; charset=utf-8",
}


class MediaTypes:
    """ASGI middleware that sets the type of every file from the end of its name alone."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_type(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                is_file = "last-modified" in headers
                in_parts = headers.get("content-type", "").startswith("multipart/byteranges")
                if is_file and not in_parts:
                    headers["content-type"] = _type_of(scope["path"])
            await send(message)

        await self._app(scope, receive, send_with_type)


def _type_of(path: str) -> str:
    suffix = ".html" if path == "/" else PurePosixPath(path).suffix.lower()
    return _TYPES.get(suffix, "application/octet-stream")
