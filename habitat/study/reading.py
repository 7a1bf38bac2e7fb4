"""From a study file, however it was saved, to a checked Study."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from habitat.errors import InputError
from habitat.study.confinement import Confinement
from habitat.study.schema import Study
from habitat.tables.decoding import decode

_LARGEST_BYTES = 5_000_000
_SYNTAX_ADVICE = {
    "[\u201c\u201d\u2018\u2019]": 'Use straight quotes ("), not curly ones.',
    r'".*\\': "Write paths with / rather than \\, or put them in single quotes.",
    "\u00a0": "Replace the non-breaking space with a plain one.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"=\s*\d+\s*[:-]\s*\d": "Write a range as a list, such as [5, 6, 7].",
    r"=\s*[^\W\d]": "Put text in double quotes; true and false are in lower case.",
}
_EXPECTED = {"dict_type": "a table", "model_type": "a table", "float_type": "a number"}


def read_study(path: Path, notes: list[str], confinement: Confinement | None = None) -> Study:
    """The study in the TOML file `path`. A guess at its encoding is added to `notes`."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"{path} is too large to be a study file, which is TOML text.")
        text = decode(path.read_bytes(), path, None, notes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    text = re.sub("\r\n?", "\n", text)
    context = {"folder": path.absolute().parent, "confinement": confinement}
    try:
        return Study.model_validate(tomllib.loads(text), context=context)
    except RecursionError:
        raise InputError(f"{path.name} is nested too deeply to be a study file.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.{_advice(text, error)}") from None
    except ValidationError as error:
        raise InputError(f"{path.name}{_explain(error.errors()[0])}") from None


def _advice(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    advice = [remedy for pattern, remedy in _SYNTAX_ADVICE.items() if re.search(pattern, line)]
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
    return f"{place}: {problem['input']!r} cannot be used; {rule[0].lower()}{rule[1:]}."
