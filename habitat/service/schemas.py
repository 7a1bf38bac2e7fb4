"""The bodies of requests and answers. A number that is missing or infinite is sent as null."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from niche_models.covariates import Extrapolation

Number = float | None
Row = dict[str, bool | int | float | str | None]
Values = Annotated[list[Number], Field(description="For each water cell, in the order of /grid.")]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str


class Credentials(_Request):
    token: str


class RunListing(BaseModel):
    """`problem` says why a run cannot be opened."""

    id: str
    title: str | None = None
    finished: str | None = None
    problem: str | None = None


class RunDetails(BaseModel):
    """`months` and `scenarios` are empty without maps. A climatology's year is nominal.

    For a grid without months, `months` holds years, such as "2018", or else "static".
    """

    id: str
    title: str | None
    finished: str
    species: list[str]
    scenarios: list[str]
    months: list[str]
    days: dict[str, list[str]] = Field(description="By month, the days that have a record.")
    time_step: Literal["day", "month", "climatology", "year", "static"] | None
    reference_effort: Number
    tables: list[str]
    files: list[str]
    findings: dict[str, list[str]]
    species_findings: dict[str, list[str]]
    cautions: list[str]
    notes: list[str]


class Table(BaseModel):
    """`total` counts the rows that pass the filters, of which `rows` may be a part."""

    columns: list[str]
    total: int
    rows: list[Row]


class Image(BaseModel):
    """A north-up picture of the grid, with edges in degrees.

    Row by row from the north-west, each of `cells` (-1 for none) fills that many `repeats` pixels.
    """

    rows: int
    columns: int
    west: float
    east: float
    south: float
    north: float
    cells: list[int]
    repeats: list[int]


class Grid(BaseModel):
    """The water cells, in the order of every layer's values."""

    longitude: list[Number]
    latitude: list[Number]
    area_km2: list[Number]
    image: Image


class Layer(BaseModel):
    """`low` and `high` are ends for a colour scale that suits every month."""

    values: Values
    low: float
    high: float


class Place(BaseModel):
    """A cell's monthly means by scenario, and its conditions through one month.

    `gains` is what each covariate would add if it alone were at its best; the `limiting` one would
    add most. If the conditions cannot be had, `unavailable` says why.
    """

    longitude: float
    latitude: float
    months: list[str]
    series: dict[str, list[Number]]
    days: list[Row] = []
    gains: dict[str, Number] = {}
    limiting: str | None = None
    unavailable: str | None = None


class Readiness(BaseModel):
    """The `variables` that a what-if can change, or why it is `unavailable`."""

    variables: list[str] = []
    unavailable: str | None = None


class Question(_Request):
    """A scenario for one month, with the keys of [scenarios.NAME]."""

    species: str
    month: str = Field(examples=["2018-07"])
    scale: dict[str, Annotated[float, Field(ge=0, le=100)]] = {}
    shift: dict[str, Annotated[float, Field(ge=-1000, le=1000)]] = {}
    solubility: bool = False
    oxygen_floor: float | None = None


class Answer(BaseModel):
    """The figures of monthly_hsi.csv, `novel_share` by cause, and three maps."""

    hsi: Number
    hsi_lower: Number
    hsi_upper: Number
    hsi_robust_lower: Number
    hsi_robust_upper: Number
    change: Number
    change_lower: Number
    change_upper: Number
    change_robust_lower: Number
    change_robust_upper: Number
    clear: bool
    doubt: str
    novel_share: Number
    novel_shares: dict[str, Number]
    baseline_hsi: Number
    baseline_novel_share: Number
    masked_cell_days: int
    notes: list[str]
    suitability: Values
    difference: Values
    novel: Values


class Points(_Request):
    """Rows of the formula's covariates, in degC, mg/L and metres."""

    species: str
    rows: list[dict[str, float | str | None]]
    extrapolation: Extrapolation = "clamp"


class Prediction(BaseModel):
    suitability: Number
    link: Number
    link_se: Number
    novel: bool
    novel_covariates: str
    novel_combination: bool


class Predictions(BaseModel):
    """One for each posted row, in order, at the `reference_effort` (null if there is none)."""

    rows: list[Prediction]
    reference_effort: Number
    notes: list[str]
