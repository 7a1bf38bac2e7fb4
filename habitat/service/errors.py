"""Errors as HTTP responses: one line of JSON, with no traceback."""

import json
import sqlite3
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from habitat.errors import InputError
from habitat.saved import AbsentError, UnavailableError
from niche_models import ModelError

_MAX_DETAIL_LENGTH = 2000
_MEANINGS = {
    400: "The request is malformed, or its Host is not this server's.",
    401: "The token is missing or wrong.",
    403: "The request comes from another site's page.",
    404: "There is no such run, table, species, scenario, time, place, file or job.",
    409: "The files that the answer needs are gone, changed or unwritable, or the job has ended.",
    413: "The request is too large.",
    422: "A value cannot be used.",
    429: "The queue is full.",
}
_STATUS_OF = {AbsentError: 404, UnavailableError: 409, InputError: 422, ModelError: 422}
"""The first match counts, so subclasses come before InputError."""


class Problem(BaseModel):
    """What is wrong, and what to do about it."""

    detail: str


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": meaning} for status, meaning in _MEANINGS.items()
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """Written as ASCII, since `detail` may quote text that is not valid Unicode."""
    body = json.dumps({"detail": detail[:_MAX_DETAIL_LENGTH]})
    return Response(body, status, headers, "application/json")


def add_error_handlers(app: FastAPI) -> None:
    """Give each kind of error its status."""
    for kind in (*_STATUS_OF, HTTPException, RequestValidationError, sqlite3.Error, Exception):
        app.add_exception_handler(kind, _error_response)


def _error_response(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return problem(422, f"{'.'.join(map(str, first['loc']))}: {first['msg']}.")
    if isinstance(error, sqlite3.Error):
        remedy = "Ask whoever runs the server to check its disk, and try again."
        return problem(409, f"The server cannot use its queue of jobs ({error}). {remedy}")
    for kind, status in _STATUS_OF.items():
        if isinstance(error, kind):
            return problem(status, str(error))
    return problem(500, "The server failed. Its own log says where.")
