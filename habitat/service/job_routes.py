"""The routes that submit, follow and cancel jobs."""

import shutil
import sqlite3
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Depends, File, Form, HTTPException, Request, Response, UploadFile
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from fastapi.routing import APIRoute

from habitat.service.job_files import JobFiles, is_file, store
from habitat.service.queue import Job, Queue, QueueFullError
from habitat.storage.provenance import RECORD
from habitat.study.reading import read_study

_RETRY_SECONDS = 60


class _QueueLimitRoute(APIRoute):
    """Refuses a job at once if the queue is full. A dependency would wait for the whole upload."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def checked(request: Request) -> Response:
            state = request.app.state
            if self.endpoint is submit_job:
                unfinished = await run_in_threadpool(state.queue.count_unfinished)
                if unfinished >= state.settings.max_queue:
                    raise _queue_full(state.settings.max_queue)
            return await handler(request)

        return checked


router = APIRouter(prefix="/jobs", tags=["jobs"], route_class=_QueueLimitRoute)


def _queue(request: Request) -> Queue:
    queue: Queue = request.app.state.queue
    return queue


Jobs = Annotated[Queue, Depends(_queue)]


@router.post("", status_code=202)
def submit_job(
    queue: Jobs,
    request: Request,
    study: Annotated[UploadFile, File(description="The study file.")],
    tables: Annotated[
        list[UploadFile], File(description="The tables that it names.", default_factory=list)
    ],
    report: Annotated[bool, Form(description="Also draw the figures and the report.")] = True,
) -> Job:
    """Queue a study. Its other paths start from the server's data root, and must stay in it."""
    try:
        files = JobFiles.new(request.app.state.settings)
        try:
            store(files.study, study.file)
            names = [files.store_table(each.filename or "", each.file) for each in tables]
            title = read_study(files.study, [], files.confinement).title
            files.write_log("Accepted.")
            queue.add(files.name, title, report, files.settings.max_queue, names)
        except BaseException:
            shutil.rmtree(files.folder, ignore_errors=True)
            raise
    except QueueFullError:
        raise _queue_full(request.app.state.settings.max_queue) from None
    except (OSError, sqlite3.OperationalError) as error:
        reason = getattr(error, "strerror", None) or error
        raise HTTPException(409, f"The server cannot store a job ({reason}).") from error
    return read_job(queue, files.name, request)


@router.get("")
def list_jobs(queue: Jobs, request: Request) -> list[Job]:
    """Every job, the newest first."""
    return [_with_run_name(each, request) for each in queue.jobs()]


@router.get("/{job}")
def read_job(queue: Jobs, job: str, request: Request) -> Job:
    """A job's state and progress."""
    return _with_run_name(queue.job(job), request)


@router.get("/{job}/log", response_class=PlainTextResponse)
def read_log(queue: Jobs, job: str, request: Request) -> str:
    """What a job has said so far."""
    found = queue.job(job)
    log = JobFiles(request.app.state.settings, found.id).read_log()
    return log or (f"Error: {found.error}\n" if found.error else "")


@router.post("/{job}/cancel")
def cancel_job(queue: Jobs, job: str, request: Request) -> Job:
    """Stop a job that is queued or running."""
    if queue.end(queue.job(job).id, "cancelled"):
        JobFiles(request.app.state.settings, job).write_log("Cancelled.")
    elif (state := queue.job(job).state) != "cancelled":
        raise HTTPException(409, f"The job has already ended: its state is {state}.")
    return read_job(queue, job, request)


def _with_run_name(job: Job, request: Request) -> Job:
    results = JobFiles(request.app.state.settings, job.id).results
    # A job that failed for some of its species has results for the others.
    if job.state == "done" or (job.state == "failed" and is_file(results / RECORD)):
        job.run = request.app.state.catalogue.name_of(results)
    return job


def _queue_full(limit: int) -> HTTPException:
    detail = f"The queue takes {limit} unfinished jobs, and is full. Try later, or cancel one."
    return HTTPException(429, detail, {"Retry-After": str(_RETRY_SECONDS)})
