"""The array type of the application."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
