"""Prediction for the rows of a table file."""

import logging
import re
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.storage.files import atomic_write, write_errors
from habitat.surveys import read_covariates
from habitat.surveys.columns import find_header
from habitat.surveys.plausibility import CODES, NumericColumn, check_no_codes
from habitat.tables import Table, TableFormat, read_table, write_table
from niche_models import ModelError, NicheModel
from niche_models.covariates import Extrapolation, Numeric

_PREDICTION_HEADER = b",suitability,link,link_se,novel,novel_covariates,novel_combination\n"
_KEY = re.compile(r'(?i)set (sheet|encoding|decimal|date_order|missing) = (?:\[(.*?)\]|(".*?"))')


def predict_file(
    model: NicheModel,
    points: Path,
    out: Path,
    extrapolation: Extrapolation,
    table_format: TableFormat,
) -> pd.DataFrame:
    """Write the rows of `points`, followed by the model's predictions, and return those.

    The covariates must be under the formula's names and in our units.
    """
    with write_errors(out):
        _check_output_path(out)
    numeric = [each.name for each in model.covariates if isinstance(each, Numeric)]
    labels = [name for name in model.formula.variables if name not in numeric]
    try:
        table = read_table(points, expected=model.formula.variables, table_format=table_format)
        values = read_covariates(table, covariates=numeric, labels=labels, plausible=False)
        _check_missing_codes(table, values, model)
        predictions = model.predict(values, extrapolation)
    except ModelError as error:
        raise InputError(f"{points.name}: {error}") from error
    except InputError as error:
        raise InputError(_without_study_advice(str(error))) from error
    given = table.to_frame()
    for name in set(given.columns) & set(predictions.columns):
        alternatives = (name + "_input" * repeats for repeats in count(1))
        kept = next(each for each in alternatives if each not in given)
        table.note(f'{points.name}: its own column "{name}" is kept as "{kept}".')
        given = given.rename(columns={name: kept})
    if (lacking := values.isna().any(axis="columns")).any():
        table.note(
            f"{points.name}: {lacking.sum():,} rows lack a covariate and have no prediction "
            f"(the first is row {lacking.idxmax()})."
        )
    for note in table.notes:
        logging.getLogger("habitat").warning(note)
    with atomic_write(out) as path:
        write_table(pd.concat([given, predictions], axis="columns"), path)
    return predictions


def _check_missing_codes(table: Table, values: pd.DataFrame, model: NicheModel) -> None:
    """Refuse codes such as -9 or 99. A few points cannot show them up, but the fitted range can."""
    for each in (each for each in model.covariates if isinstance(each, Numeric)):
        given, header = values[each.name], find_header(table, each.name, {})
        fitted = pd.Series(np.linspace(each.low, each.high, 9), -np.arange(1, 10))
        if header and given.dtype.kind == "f":
            both = pd.concat([given, fitted[~fitted.isin(CODES)]])
            check_no_codes(NumericColumn(table, each.name, header, both, both))


def _without_study_advice(message: str) -> str:
    """Reword an error whose remedy is a key of the study file, which `predict` does not have."""
    message = _KEY.sub(lambda key: f"pass --{key[1].replace('_', '-')} {key[2] or key[3]}", message)
    sentences = re.split(r"(?<=[.?])\s+", message)
    kept = [each for each in sentences if "[survey.columns]" not in each and "units =" not in each]
    if kept == sentences:
        return message
    return " ".join([*kept, "Points use the formula's names, in degC, mg/L and metres."])


def _check_output_path(out: Path) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out the name of a CSV file.")
    others = (".xlsx", ".xls", ".gz", ".tsv", ".zip", ".rds", ".rda", ".rdata", ".parquet")
    if out.suffix.lower() in others:
        raise InputError(f"{out}: predictions are written as plain CSV. End the name with .csv.")
    if out.exists():
        with out.open("rb") as file:
            start = file.read(1_000_000)
        if start and _PREDICTION_HEADER not in start:
            raise InputError(
                f"{out} exists, and is not an earlier prediction. Choose another name."
            )
