"""A cache that is bounded in bytes, since a month of one grid can be a hundred times another's."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, TypeVar, cast

_Value = TypeVar("_Value")


class SizedCache:
    """Keeps the values that were last used, up to `most_bytes` in all. Threads may share it."""

    def __init__(self, most_bytes: int) -> None:
        self._free, self._most_bytes = most_bytes, most_bytes
        self._lock = threading.Lock()
        self._kept: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._building: dict[Hashable, Future[Any]] = {}

    def get(
        self, key: Hashable, build: Callable[[], _Value], size: Callable[[_Value], int]
    ) -> _Value:
        """The value under `key`. One thread builds it, and only those that want the same wait.

        They share its error if it fails, but an error is not kept.
        """
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return cast(_Value, self._kept[key][0])
            is_first = key not in self._building
            future = self._building.setdefault(key, Future())
        if is_first:
            try:
                value = build()
                self._keep(key, value, size(value))
                future.set_result(value)
            except BaseException as error:
                future.set_exception(error)
            finally:
                with self._lock:
                    del self._building[key]
        return cast(_Value, future.result())

    def _keep(self, key: Hashable, value: object, size: int) -> None:
        if size > self._most_bytes:
            return
        with self._lock:
            self._kept[key] = value, size
            self._free -= size
            while self._free < 0:
                self._free += self._kept.popitem(last=False)[1][1]
