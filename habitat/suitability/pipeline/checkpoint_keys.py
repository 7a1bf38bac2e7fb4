"""The key of each checkpoint: a digest of what its result depends on, and of nothing more."""

from dataclasses import asdict

from habitat.storage.checkpoints import digest
from habitat.suitability.conditions.bottom import Period
from habitat.suitability.conditions.monthly_tasks import field_names, flat_values, space_of
from habitat.suitability.conditions.survey_axes import covariate_field
from habitat.suitability.pipeline.plan import Plan
from niche_models.model_file import model_record


class CheckpointKeys:
    """Keys for the checkpoints of `plan`.

    They describe the grid's fields by the fingerprints of `grids.open_bottom`, and so outlive
    the plan only for a Dataset that is as that function returned it.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, water = plan, space_of(plan.bottom)
        self._fingerprints = plan.bottom.encoding.get("fingerprints", {})
        time = plan.bottom["time"].dt
        self._months = list(zip(time.year.values.tolist(), time.month.values.tolist(), strict=True))
        self._static = {
            name: digest(flat_values(field, water))
            for name in sorted(field_names(plan.bottom))
            if "time" not in (field := covariate_field(plan.bottom, name)).dims
        }
        self._cells = digest(plan.cells, plan.area)
        self._inputs = {
            name: plan.fields(each.inputs) for name, each in plan.bound_scenarios.items()
        }
        self._covariates = {name: plan.fields(plan.covariates(name)) for name in plan.targets}
        self._species = {name: self._species_key(name) for name in plan.targets}
        self._scenarios = {name: self._scenario_key(name) for name in plan.bound_scenarios}

    def outcome(self, period: Period, scenario: str, species: str) -> str:
        """One species in one scenario and month."""
        fields = self._fields(period, [*self._covariates[species], *self._inputs[scenario]])
        return digest("outcome", fields, self._scenarios[scenario], self._species[species])

    def water(self, period: Period, scenario: str) -> str:
        """The water of one scenario and month."""
        settings = self._plan.settings
        names = self._plan.variables if settings.indices else ["oxygen", *self._inputs[scenario]]
        options = settings.hypoxia_threshold, settings.indices
        fields = self._fields(period, names)
        return digest("water", fields, self._scenarios[scenario], self._cells, options)

    def normoxia(self, scenario: str) -> str:
        """A scenario's model of normal oxygen."""
        return digest("normoxia", self._scenarios[scenario])

    def sample(self, period: Period, scenario: str) -> str:
        """A month's rows for that model."""
        return digest("sample", asdict(period), self._scenarios[scenario])

    def _fields(self, period: Period, names: list[str]) -> list[object]:
        """The days of `period`, and the fingerprints of the variables `names` in it."""
        daily = self._fingerprints.get(self._months[period.start], {})
        known = daily | self._static
        fingerprints = {name: known.get(name) for name in ("dry", *names)}
        return [period.year, period.month, period.days, fingerprints]

    def _species_key(self, species: str) -> str:
        predictor, positions, *cells = self._plan.targets[species]
        options = (
            predictor.held,
            predictor.extrapolation,
            self._plan.settings.exact,
            predictor.classes,
        )
        return digest(model_record(predictor.model), options, self._plan.cells[positions], cells)

    def _scenario_key(self, name: str) -> str:
        scenario = self._plan.bound_scenarios[name]
        if not scenario.remove_hypoxia:
            return digest(scenario.key, scenario.index_only)
        # Normal oxygen is learnt from every month, on every species' frame.
        fields = [self._fields(period, self._inputs[name]) for period in self._plan.grid_periods]
        return digest(scenario.key, fields, self._cells, self._plan.settings.seed)
