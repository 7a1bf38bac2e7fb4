"""What the readers ask of a file, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from grids.errors import GridError
from grids.storage.changes import changed_error, state_of
from grids.storage.packing import Floats, Header, Packing

Index = tuple[int | slice, ...]


class File(ABC):
    """A file that is opened on first use. Every failure is a GridError that names it.

    `consulted_values` and `consulted_attributes` name what has been read of it, fields aside.
    A `with` block ends in an error if the file changed during it, whatever else went wrong.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.consulted_values: set[str] = set()
        self.consulted_attributes: set[str] = set()
        self.state = state_of(path)
        self._handles = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._handles.close()
        if isinstance(error, Exception | None) and state_of(self.path) != self.state:
            raise changed_error(self.path) from error

    @property
    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""

    @property
    @abstractmethod
    def variables(self) -> dict[str, Header]:
        """The numeric variables."""

    @abstractmethod
    def stored(self, name: str, index: Index = ()) -> NDArray[Any]:
        """Part of a variable as it is stored, with at least one dimension."""

    @abstractmethod
    def _attribute(self, name: str) -> Any: ...

    @abstractmethod
    def _text(self, name: str) -> NDArray[Any] | None: ...

    def attribute(self, name: str) -> Any:
        """A global attribute, or None."""
        self.consulted_attributes.add(name)
        return self._attribute(name)

    def values(self, name: str) -> Floats:
        """A whole variable, unpacked to float64 with NaN for fills."""
        self.consulted_values.add(name)
        return Packing.of(self.variables[name]).unpack(self.stored(name), np.float64)

    def attributes_of(self, name: str) -> dict[str, Any]:
        """A variable's attributes; none if it is absent."""
        return self.variables[name].attributes if name in self.variables else {}

    def strings(self, name: str) -> list[str]:
        """The entries of a variable of strings or of characters; none if it is absent."""
        text = None if name in self.variables else self._text(name)
        if text is None:
            return []
        rows = text.reshape(-1, text.shape[-1] if text.dtype == "S1" else 1)
        return ["".join(map(_decoded, row)).strip() for row in rows.tolist()]

    def signature(self, name: str) -> bytes:
        """Bytes that two variables with one header share only if their values are the same."""
        return self.stored(name).tobytes()

    def may_be_unwritten(self, name: str) -> bool:
        """Whether what was never written to a variable would be read as zeros."""
        return False

    def remarks(self, name: str) -> list[str]:
        """The guesses that are made in reading a variable."""
        return []

    def last_written(self) -> int:
        """When the last of the chunks read so far was written, if they are files of their own."""
        return 0

    def error(self, problem: str) -> GridError:
        """An error that names this file."""
        return GridError(f"{self.path}: {problem}")

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Make a GridError from within the block name this file, once."""
        try:
            yield
        except GridError as error:
            raise self.error(str(error).removeprefix(f"{self.path}: ")) from error


def _decoded(text: str | bytes) -> str:
    return text.decode("latin-1") if isinstance(text, bytes) else str(text)
