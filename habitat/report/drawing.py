"""Drawing many figures, in several processes where that pays."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import active_children, get_context
from pathlib import Path

from matplotlib.figure import Figure

from habitat.execution.interrupts import end_with_parent, starting_processes, uninterrupted
from habitat.execution.tasks import Progress, silent
from habitat.report.style import NothingToDrawError, save_figure

Drawing = tuple[Path, Callable[[], Figure]]

_FIGURES_A_PROCESS = 9
_MOST_PROCESSES = 4
_HEAD_START = 4
"""The figures that this process draws while another is starting."""


def draw_all(
    drawings: Sequence[Drawing], credit: str | None, processes: int, progress: Progress
) -> None:
    """Save each figure that has something to show."""

    def report_share(stage: str, done: int, total: int) -> None:
        """This process's progress stands for that of all."""
        progress(stage, done * len(drawings) // total, len(drawings))

    count = max(1, min(processes, _MOST_PROCESSES, len(drawings) // _FIGURES_A_PROCESS))
    # Dealt out in turn, since figures of one kind come together and some kinds are slow.
    first, *others = (drawings[_HEAD_START + index :: count] for index in range(count))
    with _drawing_elsewhere(others, credit) as waiting:
        own = [*drawings[:_HEAD_START], *first] if others else drawings
        _draw(own, credit, report_share)
        for future in waiting:
            future.result()
    progress("Drawing", len(drawings), len(drawings))


@contextmanager
def _drawing_elsewhere(
    shares: Sequence[Sequence[Drawing]], credit: str | None
) -> Iterator[list[Future[None]]]:
    """A process for each share. If the block fails or is interrupted, they are not waited for."""
    if not shares:
        yield []
        return
    earlier, started = set(active_children()), set()
    pool = ProcessPoolExecutor(len(shares), get_context("spawn"), end_with_parent)
    try:
        with starting_processes(len(shares)):
            waiting = [pool.submit(_draw, each, credit, silent) for each in shares]
            started = set(active_children()) - earlier
        yield waiting
    except BaseException:
        for process in started:
            process.kill()
        raise
    finally:
        with uninterrupted():
            pool.shutdown()


def _draw(drawings: Sequence[Drawing], credit: str | None, progress: Progress) -> None:
    for done, (path, plot) in enumerate(drawings):
        progress("Drawing", done, len(drawings))
        try:
            figure = plot()
        except NothingToDrawError:
            continue
        path.parent.mkdir(exist_ok=True)
        save_figure(figure, path, credit)
