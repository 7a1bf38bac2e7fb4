"""report.html: one file that needs no network, and in which users' text stays text."""

import base64
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from habitat.suitability.sentences import widest_hypoxia
from niche_models import NicheModel, describe_model

_MOST_INPUTS = 40


class Picture(NamedTuple):
    """A PNG file, the section and species that it belongs to, and how to read it."""

    path: Path
    section: str
    species: str | None
    caption: str


def write_page(
    path: Path,
    record: Mapping[str, Any],
    models: Mapping[str, NicheModel],
    tables: Mapping[str, pd.DataFrame],
    cautions: Sequence[str],
    chapters: Sequence[Any],
    pictures: Sequence[Picture],
    *,
    areas_differ: bool = False,
) -> None:
    """Write the report. `record` is the content of run.json, and `cautions` its serious notes.

    Each of the `chapters` has a `title`, `findings` and `methods`. If the years' `areas_differ`,
    none is named as the most hypoxic.
    """
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"embedded": _embedded, "cell": _cell}
    template = environment.from_string(files(__name__).joinpath("page.html").read_text("utf-8"))
    page = template.render(
        record=record,
        hypoxia=widest_hypoxia(tables["hypoxia"], areas_differ) if "hypoxia" in tables else "",
        species=[_species(name, model, tables) for name, model in models.items()],
        cautions=cautions,
        notes=[note for note in record["notes"] if note not in cautions],
        chapters=chapters,
        pictures=pictures,
        comparison=_rows(tables, "model_against_survey", None),
        most_inputs=_MOST_INPUTS,
        settings=json.dumps(record["settings"], indent=1, ensure_ascii=False),
    )
    path.write_text(page, encoding="utf-8")


def _species(name: str, model: NicheModel, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    return {
        "name": name,
        "summary": model.summary,
        "description": describe_model(model),
        "checks": _rows(tables, "model_checks", name),
        "validation": _rows(tables, "cross_validation", name),
    }


def _rows(tables: Mapping[str, pd.DataFrame], name: str, species: str | None) -> list[Any]:
    rows = tables[name].to_dict("records") if name in tables else []
    return [row for row in rows if row.get("species") == species]


def _embedded(path: Path) -> str:
    return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.3g}" if isinstance(value, float) else str(value)
