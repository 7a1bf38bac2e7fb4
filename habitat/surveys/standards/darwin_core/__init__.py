"""Darwin Core, as OBIS and GBIF serve it: events, their occurrences, and measurements of both."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.columns import Column
from habitat.surveys.standards.darwin_core import quantities
from habitat.surveys.standards.darwin_core.conditions import conditions
from habitat.surveys.standards.darwin_core.dates import calendar
from habitat.surveys.standards.darwin_core.effort import effort
from habitat.surveys.standards.darwin_core.events import (
    Tows,
    datasets_of,
    tows_of_events,
    tows_of_occurrences,
)
from habitat.surveys.standards.darwin_core.loose import read_loose
from habitat.surveys.standards.darwin_core.measurements import Measure, measures
from habitat.surveys.standards.darwin_core.metafile import (
    Dataset,
    is_metafile,
    metafile_of,
    read_archive,
)
from habitat.surveys.standards.darwin_core.quantities import PRESENCE, Kind
from habitat.surveys.standards.files import File
from habitat.surveys.standards.records import Records, groups, listed
from habitat.surveys.survey_tables import SurveyTables
from habitat.tables import TableFormat
from habitat.tables.reading import table_from_frame

_FORM = "Darwin Core"
_TOW, _TAXON, _DATASET = "tow", "taxon", "dataset"


def read_darwin_core(files: Sequence[File]) -> SurveyTables | None:
    """The tows and catches in an archive or in loose tables, or None if these are neither."""
    metafiles = [file for file in files if (file.member or ".xml").lower().endswith(".xml")]
    metafiles = list(filter(is_metafile, metafiles))
    if metafiles[1:] or (metafiles and len({file.path for file in files}) > 1):
        raise InputError(
            f"{metafiles[0].path.name}: a {_FORM} archive holds both tows and catches, and only "
            "one can be read. Give one archive as path, and no catches."
        )
    meta = metafiles[0] if metafiles else metafile_of(files)
    dataset = read_archive(meta) if meta else read_loose(files)
    if dataset and meta and not metafiles:
        dataset.occurrences.notes.append(f"Read the whole archive that {meta.path} describes.")
    return _read(dataset, files[0].table_format) if dataset else None


def _read(dataset: Dataset, table_format: TableFormat) -> SurveyTables:
    parts = (dataset.occurrences, dataset.events, dataset.measurements)
    notes = list(dict.fromkeys(note for part in parts if part for note in part.notes))
    occurrences, events, measured = (part and replace(part, notes=notes) for part in parts)
    if occurrences is None or occurrences.frame.empty:
        raise InputError(f"{dataset.occurrences.path.name} has no occurrences, so no catch.")
    if (
        occurrences.filled("occurrenceID")
        and (ids := occurrences.text("occurrenceID")).duplicated().any()
    ):
        is_copy = occurrences.frame.duplicated() & ids.notna()
        occurrences = occurrences.without(is_copy, "occurrence", "as a copy of an earlier one.")
    tows = tows_of_events(events, occurrences) if events else tows_of_occurrences(occurrences)
    of_tows, of_occurrences = measures(measured, occurrences, tows) if measured else ([], [])

    catches, settled, kind = _catches(occurrences, tows, of_occurrences)
    catch = settled["catch"].name
    cautions = _doubts(occurrences, catches, settled, kind, has_events=events is not None)
    added, columns = conditions(tows.tows, of_tows)
    for name, values in calendar(tows.tows, table_format).items():
        header = tows.tows.header(str(name)) or str(name)
        added[header], columns[str(name)] = values, Column(header)
    if size := effort(tows.tows, of_tows):
        added[size[0]] = size[1]
    rate = " It is already divided by effort, so set none." * (kind == Kind.RATE)
    notes.insert(
        0,
        f"{occurrences.path.name}: read as {_FORM} occurrences in {len(tows.names):,} tows. The "
        f'catch is "{catch}".{rate}',
    )
    _note_protocols(tows.tows)
    if events is None and (datasets := datasets_of(tows.tows)).nunique() > 1:
        added[_DATASET] = datasets.fillna("none")
        cautions.append(
            f"{occurrences.path.name} mixes {datasets.nunique():,} datasets, whose gear and effort "
            "may differ. A species is missing, not zero, in a dataset that never lists it. To use "
            f'one, set keep = {{ {_DATASET} = ["{datasets.value_counts().index[0]}"] }}.'
        )
    hauls = _with_columns(tows.tows.frame, added | {_TOW: tows.names})
    return SurveyTables(
        table_from_frame(hauls, tows.tows.path, notes, _as_converted(table_format)),
        table_from_frame(catches, occurrences.path, [], _as_converted(table_format)),
        columns | settled,
        tow=(_TOW,),
        effort=size[0] if size and kind in (Kind.NUMBER, Kind.WEIGHT) else None,
        form=_FORM,
        cautions=tuple(cautions),
        is_flat=dataset.is_flat,
        species_list=_DATASET if _DATASET in added else None,
    )


def _as_converted(table_format: TableFormat) -> TableFormat:
    return replace(table_format, decimal=None, missing=())


def _with_columns(frame: pd.DataFrame, added: dict[str, "pd.Series[Any]"]) -> pd.DataFrame:
    """`frame` less its empty columns, and with `added` in place of any of the same names."""
    names = {name.casefold() for name in added}
    kept = frame.loc[:, [header.casefold() not in names for header in frame.columns]]
    new = pd.DataFrame(added, frame.index)
    return pd.concat([kept.dropna(axis="columns", how="all"), new], axis="columns")


def _catches(
    occurrences: Records, tows: Tows, measured: Sequence[Measure]
) -> tuple[pd.DataFrame, dict[str, Column], Kind | None]:
    """A row for each occurrence, the columns of species and catch, and the kind of that catch."""
    species, is_absent = quantities.taxa(occurrences), quantities.is_absent(occurrences)
    amounts, kinds = quantities.quantities(occurrences, measured)
    is_contrary = is_absent & (amounts > 0).any(axis="columns")
    occurrences.report(is_contrary, "occurrence", "absent, yet with a quantity, so missing.")
    amounts = amounts.mask(is_absent, 0.0, axis="index").mask(is_contrary, axis="index")
    is_kept = quantities.counted_once(occurrences, tows, species, amounts, kinds, measured)
    rows = is_kept.index[is_kept]
    tow, amounts = tows.of_occurrence[rows], amounts.loc[rows]
    catch = groups(tow, species[rows])
    amounts = _without_restatements(amounts, catch)
    is_none = is_absent[rows] | (
        (amounts == 0).any(axis="columns") & ~(amounts > 0).any(axis="columns")
    )
    is_first = ~catch[~is_none].duplicated().reindex(rows, fill_value=True)
    amounts[PRESENCE] = is_first.astype(float)

    header = quantities.best_quantity(amounts, kinds) or PRESENCE
    remark = f'present without a value of "{header}", so the catch is missing, not zero.'
    occurrences.report(amounts[header].isna(), "occurrence", remark)
    if others := [each for each in kinds if each != header and (amounts[each] > 0).any()]:
        occurrences.notes.append(
            f"{occurrences.path.name}: catch, in [survey.columns], may also be {listed(others)}."
        )
    name = occurrences.header("scientificName") or _TAXON
    name = name if species.equals(occurrences.text("scientificName")) else _TAXON
    frame = occurrences.frame.loc[rows]
    frame = frame.drop(columns=occurrences.header("organismQuantity") or [])
    added = {str(key): each for key, each in amounts.items()}
    catches = _with_columns(frame, added | {name: species[rows], _TOW: tow.map(tows.names)})
    return catches, {"species": Column(name), "catch": Column(header)}, kinds.get(header)


def _without_restatements(amounts: pd.DataFrame, catch: "pd.Series[int]") -> pd.DataFrame:
    """A catch may have one record of its number and one of its weight. Neither lacks the other."""
    if amounts.shape[1] < 2:
        return amounts
    stated = amounts.notna()
    counts = stated.groupby(catch).transform("sum")
    is_paired = (counts.max(axis="columns") == counts.where(counts > 0).min(axis="columns")) & (
        stated.sum(axis="columns") == 1
    ).groupby(catch).transform("all")
    return amounts.mask(~stated & (counts > 0) & is_paired.to_numpy()[:, None], 0.0)


def _doubts(
    occurrences: Records,
    catches: pd.DataFrame,
    settled: dict[str, Column],
    kind: Kind | None,
    has_events: bool,
) -> list[str]:
    """What a reader of the results must know of zeros. Records of presence alone are refused."""
    name, catch = occurrences.path.name, settled["catch"].name
    has_zeros = has_events or bool((catches[PRESENCE].groupby(catches[_TOW]).sum() == 0).any())
    has_zeros |= bool(quantities.is_absent(occurrences).any())
    is_survey = occurrences.filled("eventID") and catches[settled["species"].name].nunique() > 1
    if kind is None and not (has_zeros or is_survey):
        raise InputError(
            f"{name} says only where species were seen: it has no quantities, no absences and no "
            "samples of several species, so a habitat cannot be told from where people looked. "
            "Download the survey's whole archive, with its events."
        )
    doubts = []
    if not has_zeros:
        doubts.append(
            f"{name} has occurrences but no events or absences, so a tow is known only if it "
            "caught a listed species. If the download was narrowed to some species, zeros are "
            "lacking and suitability is too high. Use the survey's whole archive."
        )
    if kind is None:
        doubts.append(
            f"{name} has no quantities, so the catch is only presence (1) or absence (0)."
        )
    elif kind == Kind.OTHER:
        types = occurrences.text("organismQuantityType").dropna().unique()
        said = (
            f" ({listed(types)})"
            if catch == occurrences.header("organismQuantity") and len(types)
            else ""
        )
        doubts.append(f'{name}: the catch "{catch}"{said} is no plain number, weight or density.')
    return doubts


def _note_protocols(tows: Records) -> None:
    if len(counts := tows.text("samplingProtocol").value_counts()) > 1:
        header = tows.header("samplingProtocol")
        tows.notes.append(
            f"{tows.path.name}: the tows differ in {header} ({listed(counts.index)}), and so may "
            f'in catchability. To use one, set keep = {{ {header} = ["{counts.index[0]}"] }}.'
        )
