import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from habitat.saved.sized_cache import SizedCache


def built(most_bytes, keys):
    """Those of `keys` that had to be built. Each is its own value, and takes a byte a letter."""
    cache, made = SizedCache(most_bytes), []
    for key in keys:
        assert cache.get(key, lambda key=key: made.append(key) or key, len) == key
    return made


def test_what_was_used_longest_ago_makes_room():
    assert built(6, ["aa", "bb", "cc", "aa", "ddd", "aa", "cc"]) == ["aa", "bb", "cc", "ddd", "cc"]


def test_a_value_larger_than_the_cache_is_not_kept_and_displaces_nothing():
    assert built(3, ["aa", "long", "long", "aa"]) == ["aa", "long", "long"]


def test_an_error_is_not_kept():
    cache = SizedCache(9)
    with pytest.raises(ZeroDivisionError):
        cache.get("key", lambda: 1 / 0, len)
    assert cache.get("key", lambda: "value", len) == "value"


def test_a_slow_value_is_built_once_and_holds_up_no_other():
    cache, started, finish, calls = SizedCache(9), threading.Event(), threading.Event(), []

    def slow():
        calls.append(started.set())
        return "slow" if finish.wait(20) else "timed out"

    with ThreadPoolExecutor(4) as threads:
        answers = [threads.submit(cache.get, "slow", slow, len) for _ in range(4)]
        assert started.wait(20) and cache.get("quick", lambda: "a", len) == "a"
        finish.set()
    assert [each.result() for each in answers] == ["slow"] * 4 and len(calls) == 1
