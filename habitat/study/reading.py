"""From a study file, however it was saved, to a checked Study."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from habitat.errors import InputError
from habitat.sections.common.confinement import Confinement
from habitat.storage.inputs import (
    read_input,
)
from habitat.study.schema import Study
from habitat.tables.decoding import decode

_LARGEST_BYTES = 5_000_000
_LONGEST_PATH = 1_000
_PATH_ADVICE = "Write paths with / rather than \\, or put them in single quotes."
_SYNTAX_ADVICE = {
    r"^\s*```": "Remove the lines of backticks, which only mark an example.",
    r"^\s*[\w.]+\s*:": "Write = between a key and its value.",
    "[\u201c\u201d\u2018\u2019]": 'Use straight quotes ("), not curly ones.',
    r'".*\\': _PATH_ADVICE,
    "\u00a0": "Replace the non-breaking space with a plain one.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"=\s*\d+\s*[:-]\s*\d": "Write a range as a list, such as [5, 6, 7].",
    r"=\s*[^\W\d]": "Put text in double quotes; true and false are in lower case.",
}
_REPEATED = "This key or section is given twice. Remove or rename one."
_ESCAPED_PATH = re.compile(r"~?[^~]*[\0\b\t\n\f\r][^~\n]*\.[A-Za-z]\w{1,6}")
_EXPECTED = {"dict_type": "a table", "model_type": "a table", "float_type": "a number"}


def read_study(path: Path, notes: list[str], confinement: Confinement | None = None) -> Study:
    """The study in the TOML file `path`. A guess at its encoding is added to `notes`."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"{path} is too large to be a study file, which is TOML text.")
        text = decode(read_input(path), path, None, notes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    text = re.sub("\r\n?", "\n", text)
    context = {"folder": path.absolute().parent, "confinement": confinement}
    try:
        settings = _parse(text, path)
        _check_backslashes(settings, path)
        return Study.model_validate(settings, context=context)
    except RecursionError:
        raise InputError(f"{path.name} is nested too deeply to be a study file.") from None
    except ValidationError as error:
        raise InputError(f"{path.name}{_explain(error.errors()[0])}") from None


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        # Without a last line break, a mistake in the last line is given no line number.
        return tomllib.loads(f"{text}\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.{_advice(text, error)}") from None
    except ValueError:
        raise InputError(
            f"{path.name} has a number with thousands of digits. Correct it."
        ) from None


def _check_backslashes(settings: dict[str, Any], path: Path) -> None:
    """A Windows path is valid TOML, with a tab in it, if the name after the backslash is tows."""
    for text in _strings(settings):
        if len(text) < _LONGEST_PATH and _ESCAPED_PATH.fullmatch(text):
            raise InputError(
                f"{path.name}: in {json.dumps(text, ensure_ascii=False)}, a backslash and the "
                f"letter after it stand for a tab or the like. {_PATH_ADVICE}"
            )


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _strings(each)


def _advice(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    advice = [remedy for pattern, remedy in _SYNTAX_ADVICE.items() if re.search(pattern, line)]
    if re.match("Cannot (overwrite|declare)|Duplicate", str(error)):
        advice = [_REPEATED]
    return "".join(f"\n{part}" for part in (f"    {line[:200]}", *advice[:1]) if part.strip())


def _explain(problem: Any) -> str:
    keys = [key for key in problem["loc"] if isinstance(key, str) and key != "str"]
    if problem["type"] == "missing":
        if len(keys) == 1:
            return f": the section [{keys[0]}{'.NAME' * (keys[0] == 'species')}] is required."
        return f', [{".".join(keys[:-1])}]: the key "{keys[-1]}" is required.'
    is_section = isinstance(problem["input"], dict) or len(keys) < 2
    section, key = (keys, "") if is_section else (keys[:-1], f" {keys[-1]}")
    place = f", [{'.'.join(section)}]{key}" if keys else ""
    if problem["type"] == "value_error":
        return f"{place}: {problem['ctx']['error']}"
    rule = re.sub("^Input ", "it ", problem["msg"])
    if problem["type"] in _EXPECTED:
        rule = f"it should be {_EXPECTED[problem['type']]}"
    given = problem["input"]
    is_quoted = isinstance(given, str) and re.fullmatch(r"[-+]?[\d.]+|true|false", given)
    if is_quoted and problem["type"] in ("int_type", "float_type", "bool_type"):
        rule += ", without quotes"
    return f"{place}: {given!r} cannot be used; {rule[0].lower()}{rule[1:]}."
