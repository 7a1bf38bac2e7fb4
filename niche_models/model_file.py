"""Model files: plain JSON with a format version. Loading one runs nothing from it."""

import json
import logging
import os
import uuid
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from niche_models.arrays import Array
from niche_models.covariates import Covariate, Factor, Numeric
from niche_models.errors import ModelError
from niche_models.families.distributions import FAMILIES
from niche_models.formula.parsing import MOST_COEFFICIENTS, parse_formula
from niche_models.model import NicheModel
from niche_models.novelty import Envelope
from niche_models.solver.jackknife import Jackknife
from niche_models.solver.regression import Regression
from niche_models.summary import Summary
from niche_models.terms.bases import BASES
from niche_models.terms.design import Margin, Term

FORMAT = "estuary-habitat niche model"
FORMAT_VERSION = 2

_OLD_HURDLE = (
    "This hurdle model is from a version 1 file, which lacks the range of the tows with a catch. "
    "Beyond that range its predictions can be far off and are not marked novel. Fit it again."
)

Record = dict[str, Any]


def save_model(model: NicheModel, path: str | os.PathLike[str]) -> None:
    """Write a model to a JSON file, which later releases will still read.

    The file holds all that prediction needs, and no tow's catch. It does hold the knots of the
    smooths, which for a thin-plate spline are observed values of its covariates. It is written
    under a temporary name and then renamed, so an interruption leaves no partial model.

    Parameters
    ----------
    model
        A fitted model.
    path
        The file to write, in a folder that exists. A file that is there is replaced.

    Raises
    ------
    OSError
        If the file cannot be written.

    See Also
    --------
    load_model : Read the file again.

    Examples
    --------
    >>> import json
    >>> from pathlib import Path
    >>> import pandas as pd
    >>> from niche_models import fit_model, save_model
    >>> tows = pd.DataFrame({"spot": [1, 2, 4, 8], "depth": [0, 1, 2, 3]})
    >>> save_model(fit_model("spot ~ depth", tows, family="poisson"), "spot.json")
    >>> record = json.loads(Path("spot.json").read_text())
    >>> record["formula"], record["summary"]["total_catch"]
    ('spot ~ depth', 15.0)
    """
    target = Path(path)
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        temporary.write_text(model_text(model), encoding="utf-8", newline="\n")
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def load_model(path: str | os.PathLike[str]) -> NicheModel:
    """Read a model that `save_model` wrote, or one from the `models` folder of a run.

    The file is plain data, and nothing in it is run as code. Files from earlier releases still
    open. One of format version 1 has no robust intervals, and a hurdle in one logs a warning that
    it should be fitted again.

    Parameters
    ----------
    path
        The model's JSON file.

    Returns
    -------
    NicheModel
        A model that predicts what the saved one did.

    Raises
    ------
    ModelError
        If the file cannot be read, is not a model file, is damaged, or is of a later format.

    Examples
    --------
    >>> import pandas as pd
    >>> from niche_models import fit_model, load_model, save_model
    >>> tows = pd.DataFrame({"spot": [1, 2, 4, 8], "depth": [0, 1, 2, 3]})
    >>> save_model(fit_model("spot ~ depth", tows, family="poisson"), "spot.json")
    >>> load_model("spot.json").predict(tows)["suitability"].round(2).tolist()
    [1.0, 2.0, 4.0, 8.0]
    """
    try:
        return model_from_text(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}).") from None


def model_text(model: NicheModel) -> str:
    """The content of the model's file, with a line for each top-level key."""
    entries = (
        f' "{key}": {json.dumps(value, allow_nan=False, default=np.ndarray.tolist)}'
        for key, value in model_record(model).items()
    )
    return "{\n" + ",\n".join(entries) + "\n}\n"


def model_from_text(text: str | bytes, path: str) -> NicheModel:
    """The model in `text`. Errors say that it came from `path`."""
    remedy = "Give a file from the models folder of a run, or fit the model again."
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path}: not whole JSON ({error}). {remedy}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ModelError(f"{path}: not a model file. {remedy}")
    if record.get("format_version") not in (1, FORMAT_VERSION):
        raise ModelError(
            f"{path}: has format version {record.get('format_version')}, and this release reads "
            f"up to version {FORMAT_VERSION}. Upgrade estuary-habitat."
        )
    try:
        model = _read_model(_from_version_1(record) if record["format_version"] == 1 else record)
        _check_consistent(model)
        return model
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ModelError(f"{path}: the model is damaged ({error!r}). {remedy}") from None


def model_record(model: NicheModel) -> Record:
    """All that the model's file holds, as plain values and arrays."""
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "formula": str(model.formula),
        "family": model.family,
        "reference_effort": model.reference_effort,
        "knots": model.knots,
        "summary": asdict(model.summary),
        "covariates": [asdict(covariate) for covariate in model.covariates],
        "envelope": asdict(model.regressions[0].envelope),
        "regressions": [_regression_record(regression) for regression in model.regressions],
        "jackknife": model.jackknife
        and asdict(model.jackknife) | {"quantile": model.jackknife.quantile},
        "rough_jackknife": model.rough_jackknife and asdict(model.rough_jackknife),
    }


def _from_version_1(record: Record) -> Record:
    """Upgrade a record that has no clusters, and one range and envelope for all regressions."""
    ranges = [each for each in record["covariates"] if "levels" not in each]
    shared = {"ranges": ranges, "envelope": record["envelope"]}
    if record["family"] == "hurdle":
        record["summary"]["notes"].append(_OLD_HURDLE)
        logging.getLogger("niche_models").warning(_OLD_HURDLE)
    regressions = [each | shared for each in record["regressions"]]
    return record | {"regressions": regressions, "jackknife": None, "rough_jackknife": None}


def _regression_record(regression: Regression) -> Record:
    return {
        "family": {"name": regression.family.name, "parameters": regression.family.parameters},
        "terms": [
            vars(term) | {"margins": [_margin_record(margin) for margin in term.margins]}
            for term in regression.terms
        ],
        "coefficients": regression.coefficients,
        "covariance": regression.covariance,
        "freedom": regression.edf,
        "log_smoothing": regression.log_smoothing,
        "ranges": [asdict(each) for each in regression.ranges],
        "envelope": asdict(regression.envelope),
    }


def _margin_record(margin: Margin) -> Record:
    return {
        "keys": margin.keys,
        "basis": {"kind": margin.basis.kind, **margin.basis.arguments},
        "rotation": margin.rotation,
        "roughness": margin.roughness,
    }


def _read_model(record: Record) -> NicheModel:
    return NicheModel(
        parse_formula(record["formula"]),
        record["family"],
        record["reference_effort"],
        record["knots"],
        tuple(map(_read_covariate, record["covariates"])),
        tuple(map(_read_regression, record["regressions"])),
        Summary(**record["summary"]),
        _read_jackknife(record["jackknife"]),
        _read_jackknife(record["rough_jackknife"]),
    )


def _read_jackknife(record: Record | None) -> Jackknife | None:
    if record is None:
        return None
    if record["clusters"] < 2:
        raise ValueError("it has too few clusters")
    return Jackknife(record["column"], int(record["clusters"]), _finite(record["covariance"]))


def _read_envelope(record: Record) -> Envelope:
    names = tuple(record["names"])
    whitener = _finite(record["whitener"]).reshape(len(names), len(names))
    return Envelope(names, _finite(record["centre"]), whitener)


def _read_covariate(record: Record) -> Covariate:
    if "levels" in record:
        return Factor(record["name"], tuple(record["levels"]), record["random"])
    return _read_range(record)


def _read_range(record: Record) -> Numeric:
    return Numeric(record["name"], float(record["low"]), float(record["high"]))


def _read_regression(record: Record) -> Regression:
    family = FAMILIES[record["family"]["name"]](_finite(record["family"]["parameters"]))
    terms = tuple(map(_read_term, record["terms"]))
    keys = "coefficients", "covariance", "freedom", "log_smoothing"
    coefficients, covariance, edf, smoothing = (_finite(record[key]) for key in keys)
    ranges = tuple(map(_read_range, record["ranges"]))
    envelope = _read_envelope(record["envelope"])
    return Regression(family, terms, coefficients, covariance, edf, smoothing, ranges, envelope)


def _read_term(record: Record) -> Term:
    margins = tuple(map(_read_margin, record["margins"]))
    centre = _finite(record["centre"])
    return Term(record["label"], record["kind"], margins, centre, record["direction"])


def _read_margin(record: Record) -> Margin:
    arguments = dict(record["basis"])
    if max(arguments.get("levels", 0), arguments.get("size", 0)) > MOST_COEFFICIENTS:
        raise ValueError("a basis is too large")
    basis = BASES[arguments.pop("kind")](**arguments)
    rotation, roughness = _finite(record["rotation"]), _finite(record["roughness"])
    return Margin(tuple(record["keys"]), basis, rotation, roughness)


def _finite(values: Any) -> Array:
    array = np.array(values, float)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array


def _check_consistent(model: NicheModel) -> None:
    """Raise unless a trial prediction shows that the model's parts fit together."""
    point = {
        each.name: each.levels[0] if isinstance(each, Factor) else each.low
        for each in model.covariates
    }
    if not np.isfinite(model.predict(pd.DataFrame([point]))["link_se"]).all():
        raise ValueError("it predicts no number")
    model.half_widths(np.zeros(model.size))
