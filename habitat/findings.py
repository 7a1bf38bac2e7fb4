"""The one rule for findings: a result is stated only if it is clear, and then with its interval."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan

from habitat.wording import amount

CANNOT_TELL = "The data cannot tell"


@dataclass(frozen=True)
class Finding:
    """An estimate with its interval, and whether a sentence may state it.

    `null` is the value if nothing were there: 0 for a slope or a difference, 1 for a ratio. It is
    None for a level, such as a mean, which needs only an interval. `doubt` is a clause that says
    why the interval alone is not enough, such as a second test that failed. `kind` names the
    interval, and `style` writes the numbers.

    >>> Finding(0.4, 0.1, 0.7).sentence("Growth differs by 0.4", "whether growth differs")
    'Growth differs by 0.4 (95% interval 0.1 to 0.7).'
    >>> Finding(0.4, -0.1, 0.9).sentence("Growth differs by 0.4", "whether growth differs")
    'The data cannot tell whether growth differs (estimate 0.4, 95% interval -0.1 to 0.9).'
    """

    estimate: float
    lower: float
    upper: float
    null: float | None = 0.0
    doubt: str = ""
    style: Callable[[float], str] = amount
    kind: str = "95% interval"

    @property
    def has_interval(self) -> bool:
        return not (isnan(self.estimate) or isnan(self.lower) or isnan(self.upper))

    @property
    def clear(self) -> bool:
        """It has an interval, which leaves out the `null`, and there is no `doubt`."""
        if self.doubt or not self.has_interval:
            return False
        return self.null is None or not self.lower <= self.null <= self.upper

    @property
    def interval(self) -> str:
        """Such as "95% interval 0.1 to 0.7"."""
        if not self.has_interval:
            return "no interval"
        return f"{self.kind} {self.style(self.lower)} to {self.style(self.upper)}"

    def sentence(self, claim: str, question: str) -> str:
        """The `claim` with its interval if clear; else that the data cannot tell the `question`.

        The claim is a sentence without its full stop, and the question starts with a word such as
        "whether" or "how much".
        """
        if self.clear:
            return f"{claim} ({self.interval})."
        # An interval that leaves out the null would be read as the very claim that is withheld.
        if self.doubt:
            return f"{CANNOT_TELL} {question}: {self.doubt}."
        if not self.has_interval:
            return f"{CANNOT_TELL} {question}: there is no interval."
        return f"{CANNOT_TELL} {question} (estimate {self.style(self.estimate)}, {self.interval})."
