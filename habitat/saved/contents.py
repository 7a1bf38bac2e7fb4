"""The record, tables and models in a run's folder."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from grids.storage.changes import Stamp, stamp
from habitat.errors import InputError
from habitat.saved.errors import UnavailableError, check_known
from habitat.saved.stored_files import StoredFile, known_fingerprints
from habitat.storage.files import safe_name
from habitat.storage.folder import is_being_replaced, settle
from habitat.storage.provenance import FORMAT_VERSION, RECORD
from habitat.tables.writing import restore
from niche_models import ModelError, NicheModel, load_model

_ATTEMPTS = 2
_VERSIONS = range(1, FORMAT_VERSION + 1)
_TEXT_COLUMNS = [
    "species",
    "scenario",
    "sweep",
    "zone",
    "region",
    "estuary",
    "analysis",
    "series",
    "covariate",
    "covariates",
    "cause",
    "term",
    "level",
    "stock",
    "fleet",
    "data_set",
    "group",
    "station",
    "treatment",
]
"""Columns of users' own names, which stay text even if they look like numbers."""
_INTEGER_COLUMNS = ("year", "month", "day", "rank")


class Contents:
    """A run's files. `record` is the content of run.json, and `files` are those that it lists."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record, self._stamp = _settled_record(folder)
        self.files = list(dict.fromkeys([*self.record["outputs"], RECORD]))
        self._fingerprints = known_fingerprints(folder, self.record)
        self._files: dict[str, StoredFile] = {}
        self._models: dict[str, NicheModel] = {}

    @property
    def species(self) -> list[str]:
        """The species that have a model."""
        failures = self.record.get("failures", ())
        return [name for name in self.record["settings"]["species"] if name not in failures]

    @cached_property
    def tables(self) -> "Tables":
        return Tables(self)

    def path(self, name: str) -> Path:
        """The path of one of the `files`, if it is still as the run wrote it."""
        (file := self.file(name)).check()
        return file.path

    def file(self, name: str) -> StoredFile:
        """One of the `files`, which must not lead out of the folder."""
        check_known("file", name, self.files)
        path = (self.folder / name).resolve()
        if not path.is_relative_to(self.folder.resolve()):
            raise UnavailableError(f"{name} is no longer in the run's folder. Run the study again.")
        record = (self.folder / RECORD).absolute(), self._stamp
        return self._files.setdefault(
            name, StoredFile(path, name, self._fingerprints.get(name), record)
        )

    def model(self, species: str) -> NicheModel:
        check_known("species", species, self.species)
        return self.model_file(f"models/{safe_name(species)}.json")

    def model_file(self, name: str) -> NicheModel:
        if name not in self._models:
            try:
                with self.file(name).reading() as path:
                    model = load_model(path)
            except ModelError as error:
                raise UnavailableError(str(error)) from error
            self._models[name] = model
        return self._models[name]


class Tables(Mapping[str, pd.DataFrame]):
    """A run's tables by name, each read when it is first wanted."""

    def __init__(self, contents: Contents) -> None:
        self._contents, self._read = contents, dict[str, pd.DataFrame]()
        self._names = [Path(each).stem for each in contents.files if each.startswith("tables/")]

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._read:
            with self._contents.file(f"tables/{name}.csv").reading() as path:
                table = _read_table(path)
            self._read[name] = table
        return self._read[name].copy()

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _settled_record(folder: Path) -> tuple[dict[str, Any], Stamp]:
    """The record is the first file to leave and the last to arrive, when a run replaces them."""
    for _ in range(_ATTEMPTS):
        try:
            settle(folder)
        except InputError as error:
            raise UnavailableError(str(error)) from error
        with suppress(UnavailableError):
            found = _read_record(folder / RECORD)
            if not is_being_replaced(folder):
                return found
    return _read_record(folder / RECORD)


def _read_record(path: Path) -> tuple[dict[str, Any], Stamp]:
    is_archive = path.parent.suffix.lower() == ".zip"
    remedy = "Unpack the archive first." if is_archive else "Give the folder that --out named."
    try:
        before = stamp(path)
        record: dict[str, Any] = json.loads(path.read_bytes())
        version = record["format_version"]
        if version in _VERSIONS and {"outputs", "settings", "finished"} <= record.keys():
            return record, before
    except OSError as error:
        raise UnavailableError(f"{path}: cannot be read ({error.strerror}). {remedy}") from None
    except (ValueError, LookupError, TypeError):
        version = FORMAT_VERSION
    if version in _VERSIONS:
        raise UnavailableError(f"{path} is not the record of a run. {remedy}")
    raise UnavailableError(
        f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade estuary-habitat."
    )


def _read_table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(_TEXT_COLUMNS, str),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
        for name in table.select_dtypes(["object", "string"]).columns:
            table[name] = table[name].map(
                lambda cell: restore(cell) if isinstance(cell, str) else cell
            )
        table = table.astype({name: "Int64" for name in _INTEGER_COLUMNS if name in table})
    except (OSError, ValueError, TypeError) as error:
        raise UnavailableError(f"{path.name} is not as the run wrote it ({error}).") from error
    return table.rename(columns=restore)
