"""The routes that read finished runs."""

from typing import Annotated

import numpy as np
import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import FileResponse

from habitat.errors import InputError
from habitat.saved import AbsentError, SavedRun, UnavailableError, open_run
from habitat.saved.errors import check_known
from habitat.saved.run import changeable_variables, contents_of, maps_of
from habitat.service import schemas
from habitat.service.layers import describe_grid, layer_of, on_water
from habitat.suitability.scenarios.definitions import BASELINE, Scenario

router = APIRouter(prefix="/runs", tags=["runs"])

_MAX_ROWS = 100_000
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SHOWN_INLINE = {".html": "text/html", ".png": "image/png"}


def _run(run: str, request: Request) -> SavedRun:
    opened: SavedRun = request.app.state.catalogue.open(run)
    return opened


Run = Annotated[SavedRun, Depends(_run)]
Month = Annotated[str, Query(examples=["2018-07"])]


@router.get("")
def list_runs(request: Request) -> list[schemas.RunListing]:
    """The runs in the served folder."""
    listings = []
    for name, folder in request.app.state.catalogue.folders().items():
        try:
            record = open_run(folder).record
            facts = {"title": record["title"], "finished": record["finished"]}
        except UnavailableError as error:
            facts = {"problem": str(error)}
        listings.append(schemas.RunListing(id=name, **facts))
    return listings


@router.get("/{run}")
def describe_run(saved: Run, request: Request) -> schemas.RunDetails:
    """What a run holds, and what it has to say."""
    record, contents, grid = saved.record, contents_of(saved), saved.record.get("grid", {})
    try:
        months, cautions = saved.months, record["cautions"]
    except UnavailableError as error:
        months, cautions = [], [str(error), *record["cautions"]]
    return schemas.RunDetails(
        id=request.path_params["run"],
        **{key: record[key] for key in ("title", "finished", "findings", "notes")},
        species_findings=record.get("species_findings", {}),
        cautions=cautions,
        species=saved.species,
        scenarios=saved.scenarios,
        months=months,
        days={month: days.split() for month, days in grid.get("days", {}).items()},
        time_step=grid.get("time_step"),
        reference_effort=record.get("reference_effort"),
        tables=list(saved.tables),
        files=[name for name in contents.files if (contents.folder / name).is_file()],
    )


@router.get("/{run}/tables/{table}.csv", response_class=FileResponse)
def download_table(saved: Run, table: str) -> FileResponse:
    """A table as the run wrote it."""
    check_known("table", table, saved.tables)
    return download_file(saved, f"tables/{table}.csv")


@router.get("/{run}/tables/{table}")
def read_table(
    saved: Run,
    table: str,
    species: str | None = None,
    scenario: str | None = None,
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    limit: Annotated[int, Query(ge=1, le=_MAX_ROWS)] = _MAX_ROWS,
) -> schemas.Table:
    """A table's rows, perhaps of one species or scenario."""
    check_known("table", table, saved.tables)
    rows = saved.tables[table]
    for column, value in {"species": species, "scenario": scenario}.items():
        if value is not None:
            if column not in rows:
                raise InputError(f"The table {table} has no {column} to filter by.")
            check_known(column, value, set(saved.tables[table][column].dropna()) or {value})
            rows = rows[rows[column] == value]
    page = _records(rows.iloc[offset : offset + limit])
    return schemas.Table(columns=list(rows.columns), total=len(rows), rows=page)


@router.get("/{run}/files/{name:path}", response_class=FileResponse)
def download_file(saved: Run, name: str) -> FileResponse:
    """One of the run's `files`."""
    path = contents_of(saved).path(name)
    if not path.is_file():
        raise AbsentError(f"{name} is a folder, and cannot be downloaded.")
    return FileResponse(
        path,
        headers={"Content-Security-Policy": _REPORT_POLICY},
        media_type=_SHOWN_INLINE.get(path.suffix),
        filename=path.name,
        content_disposition_type="inline" if path.suffix in _SHOWN_INLINE else "attachment",
    )


@router.get("/{run}/grid")
def read_grid(saved: Run) -> schemas.Grid:
    """The cells that layers refer to."""
    return describe_grid(saved)


@router.get("/{run}/layer")
def read_layer(
    saved: Run,
    species: str,
    time: Annotated[
        str,
        Query(description="One of the run's months, or a day.", examples=["2018-07", "2018-07-15"]),
    ],
    scenario: str = BASELINE,
    difference: Annotated[bool, Query(description="Subtract the baseline.")] = False,
) -> schemas.Layer:
    """A map of suitability."""
    return layer_of(saved, species, time, scenario, difference)


@router.get("/{run}/point")
def read_point(
    saved: Run,
    species: str,
    longitude: Annotated[float, Query(ge=-360, le=360)],
    latitude: Annotated[float, Query(ge=-90, le=90)],
    month: Annotated[str | None, Query(description="Whose conditions are wanted.")] = None,
    scenario: str = BASELINE,
) -> schemas.Place:
    """The series of the cell at a place, and its conditions in a month."""
    maps = maps_of(saved)
    cell = maps.nearest(longitude, latitude)
    place = schemas.Place(
        longitude=maps.flat("longitude")[cell],
        latitude=maps.flat("latitude")[cell],
        months=saved.months,
        series={name: maps.series(species, name, cell).tolist() for name in saved.scenarios},
    )
    check_known("scenario", scenario, saved.scenarios)
    if month is not None:
        check_known(maps.unit, month, saved.months)
        try:
            point = saved.point(species, month, longitude, latitude, scenario)
            place.days, place.limiting = _records(point.days), point.limiting
            place.gains = dict(point.gains)
        except (AbsentError, UnavailableError) as error:
            place.unavailable = str(error)
    return place


@router.get("/{run}/what-if")
def prepare_what_if(saved: Run, species: str, month: Month) -> schemas.Readiness:
    """Read a month of the grid files, so that questions about it are answered quickly."""
    try:
        return schemas.Readiness(variables=changeable_variables(saved, species, month))
    except UnavailableError as error:
        return schemas.Readiness(unavailable=str(error))


@router.post("/{run}/what-if")
def ask_what_if(saved: Run, question: schemas.Question) -> schemas.Answer:
    """What `habitat run` would give for one month of a new scenario."""
    scenario = Scenario(**question.model_dump(exclude={"species", "month"}))
    answer = dict(vars(saved.what_if(question.species, question.month, scenario)))
    for name in ("suitability", "difference", "novel"):
        answer[name] = on_water(saved, answer[name]).tolist()
    return schemas.Answer(**answer)


@router.post("/{run}/predictions")
def predict(saved: Run, points: schemas.Points, request: Request) -> schemas.Predictions:
    """A species' niche model on the posted rows, at the reference effort."""
    if len(points.rows) > (limit := request.app.state.settings.max_rows):
        raise HTTPException(413, f"There are over {limit:,} rows. Send them in parts.")
    model, given = saved.model(points.species), set[str]().union(*points.rows)
    variables = [name for name in model.formula.variables if name in given or not points.rows]
    rows = pd.DataFrame(
        {name: [row.get(name) for row in points.rows] for name in variables},
        range(len(points.rows)),
        dtype=object,
    )
    with np.errstate(all="ignore"):
        predicted = model.predict(rows, points.extrapolation)
    lacking = rows.index[rows.isna().any(axis="columns")]
    notes = [
        f"{len(lacking):,} rows lack a covariate and have no prediction (the first is row {first})."
        for first in lacking[:1]
    ]
    return schemas.Predictions.model_validate(
        {"rows": _records(predicted), "notes": notes, "reference_effort": model.reference_effort}
    )


def _records(table: pd.DataFrame) -> list[schemas.Row]:
    names, cells = list(table.columns), table.to_numpy(object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]
