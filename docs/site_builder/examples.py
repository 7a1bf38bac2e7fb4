"""Runs a page's fenced examples as a reader would."""

import os
import re
import shlex
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path

HABITAT = Path(sysconfig.get_path("scripts"), "habitat")


class ExampleError(Exception):
    """An example failed, or did not print what its page shows."""


def fenced_blocks(text: str) -> list[tuple[str, str]]:
    """The language and the content of each fenced block."""
    return re.findall(r"^ *```(.*)\n((?s:.*?))^ *```$", text, re.MULTILINE)


def run_command(command: list[str | Path], folder: Path) -> str:
    """Run a command in `folder`, and return its standard output."""
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", check=False
    )
    if done.returncode:
        raise ExampleError(f"{shlex.join(map(str, command))} failed in {folder}:\n{done.stderr}")
    return done.stdout


def check_printed(shown: str, printed: str) -> None:
    """A page may wrap the lines that a command prints, and put `...` for those it leaves out."""
    passages = (re.escape(" ".join(each.split())) for each in re.split(r"(?m)^ *\.\.\.$", shown))
    if not re.search(".*".join(passages), " ".join(printed.split())):
        raise ExampleError(f"The page shows:\n{shown}\nBut the command printed:\n{printed}")


def follow_tutorial(text: str, folder: Path, visit: Callable[[str], None]) -> None:
    """Take the tutorial's steps in `folder`, and call `visit` with the web map's address."""
    printed = ""
    for language, content in fenced_blocks(text):
        if language == "toml":
            with (folder / "first.toml").open("a", encoding="utf-8") as study:
                study.write(content)
        elif language == "csv":
            (folder / "points.csv").write_text(content, "utf-8")
        elif language == "text":
            check_printed(content, printed)
        elif language == "sh":
            for program, *arguments in map(shlex.split, content.splitlines()):
                if program == "cd":
                    folder /= arguments[0]
                elif arguments[0] == "serve":
                    _serve(arguments, folder, visit)
                else:
                    printed = run_command([HABITAT.with_name(program), *arguments], folder)
        else:
            raise ExampleError(f"The tutorial has a block of {language!r}, which nothing runs.")


def _serve(arguments: list[str], folder: Path, visit: Callable[[str], None]) -> None:
    command = [HABITAT, *arguments, "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not (address := re.search(r"http\S+", server.stdout.readline())):
                raise ExampleError(f"habitat {shlex.join(arguments)} did not start in {folder}.")
            visit(address[0])
        finally:
            server.kill()


def run_page_study(text: str, folder: Path) -> None:
    """Write a page's synthetic data with its Python, and run the first study that it gives."""
    blocks = fenced_blocks(text)
    python, toml = (
        "\n".join(content for each, content in blocks if each == language)
        for language in ("python", "toml")
    )
    (folder / "simulate.py").write_text(python, "utf-8")
    first_study = next(filter(str.strip, re.split(r"(?m)^# Save this as .*", toml)))
    (folder / "study.toml").write_text(first_study, "utf-8")
    run_command([sys.executable, "simulate.py"], folder)
    run_command([HABITAT, "run", "study.toml", "--out", "results"], folder)
