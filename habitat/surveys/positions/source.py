"""The column that a latitude or longitude is read from, and the errors that name it."""

from dataclasses import dataclass

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.position_forms import Form, Layout
from habitat.surveys.units import declaration
from habitat.tables import Table
from habitat.tables.sheet import excerpt


@dataclass(frozen=True, eq=False)
class Source:
    """The column `header` of a table, which holds the `axis` in the stated `form`."""

    table: Table
    axis: str
    header: str
    form: Form

    def refuse(self, wrong: "pd.Series[bool]", problem: str, header: str | None = None) -> None:
        if wrong.any():
            header, row = header or self.header, wrong.index[wrong][0]
            cell = self.table.text(header)[row]
            shown = "an empty cell" if pd.isna(cell) else excerpt(cell)
            more = f" There are {wrong.sum():,} such rows." * bool(wrong.sum() > 1)
            raise InputError(f"{self.table.place(header)}, row {row}: {shown} {problem}{more}")

    def line(self, layout: Layout | None, side: str | None = None) -> str:
        return declaration(self.axis, self.header, str(Form(layout, side or self.form.side)))
