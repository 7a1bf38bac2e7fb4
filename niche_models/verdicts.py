"""One line of a model's checklist."""

from math import nan
from typing import Literal, NamedTuple


class Verdict(NamedTuple):
    """The outcome of one check. Only a failure has a `suggestion`."""

    check: str
    term: str
    status: Literal["pass", "fail", "skipped"]
    value: float
    finding: str
    suggestion: str


def judged(
    check: str, term: str, passed: bool, value: float, finding: str, suggestion: str
) -> Verdict:
    """A pass, or a failure with its `suggestion`."""
    if passed:
        return Verdict(check, term, "pass", float(value), finding, "")
    return Verdict(check, term, "fail", float(value), finding, suggestion)


def skipped(check: str, reason: str, term: str = "") -> Verdict:
    """A check that does not apply, or lacks what it needs."""
    return Verdict(check, term, "skipped", nan, reason, "")
