import os
import signal
import subprocess
import sys
from collections import Counter
from functools import partial

import pandas as pd
import pytest
from builders import STUDY, contents, edit, make_tows, write_roms
from serving import HABITAT
from systems import ON_WINDOWS

from habitat import run_study
from habitat.execution.prefetch import prefetching
from habitat.execution.scheduling import Scheduling
from habitat.execution.tasks import silent
from habitat.sections.niches import fitting
from habitat.study.run import prefetch_fits, run_study_with
from habitat.suitability.pipeline import month

pytestmark = pytest.mark.slow

SECOND_SPECIES = '[species.other]\nformula = "mass ~ salinity"\nfamily = "gamma"\n'


@pytest.fixture
def rerun(study, tmp_path, monkeypatch):
    """Runs the study into one folder, checks it against a fresh run, and counts the work done."""
    work = Counter()

    def count(module, name, label):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: work.update([label]) or original(*given))

    count(fitting, "_fit", "fits")
    count(month, "species_summary", "outcomes")

    def run():
        work.clear()
        run_study(study, tmp_path / "out", report=False, workers=1)
        done = work["fits"], work["outcomes"]
        fresh = tmp_path / f"fresh{len(list(tmp_path.iterdir()))}"
        run_study(study, fresh, report=False)
        assert contents(tmp_path / "out/tables") == contents(fresh / "tables")
        return done

    run_study(study, tmp_path / "out", report=False)
    return run


def test_additions_recompute_only_what_depends_on_them(study, rerun):
    assert rerun() == (0, 0)
    study.write_text(STUDY + "[scenarios.warm]\nshift = { temperature = 1 }\n")
    assert rerun() == (0, 4)
    study.write_text(study.read_text() + SECOND_SPECIES)
    assert rerun() == (1, 3 * 4)
    write_roms(study.parent / "roms/2004.nc", pd.date_range("2004-06-01", "2004-07-31"))
    # The new year changes the model of normal oxygen, and so every month without hypoxia.
    assert rerun() == (0, 2 * (2 + 2 + 6))


def rewrite_unnoticeably(study):
    path = study.parent / "roms/2003.nc"
    before = path.stat()
    write_roms(path, pd.date_range("2003-05-30", "2003-08-02"), seed=1)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


@pytest.mark.parametrize(
    ("change", "work"),
    [
        (rewrite_unnoticeably, (0, 2 + 4)),
        (
            lambda study: make_tows(500, seed=1).to_csv(study.with_name("tows.csv"), index=False),
            (1, 8),
        ),
        (lambda study: edit(study, "= 10", "= 12"), (1, 8)),
        (lambda study: edit(study, "= 2.5", "= 3"), (0, 4)),
        (lambda study: edit(study, "[grid]", '[grid]\nextrapolation = "extend"'), (0, 8)),
        (lambda study: edit(study, "[grid]", "[grid]\nhypoxia_threshold = 2"), (0, 0)),
        (lambda study: edit(study, '+ depth"', '+ depth"\nhold = { depth = 5 }'), (0, 8)),
        (
            lambda study: edit(
                study,
                "[species",
                '[grid.variables]\ndepth = { name = "h", units = "feet" }\n[species',
            ),
            (0, 8),
        ),
    ],
)
def test_a_change_is_never_served_stale(study, rerun, change, work):
    change(study)
    assert rerun() == work


def test_another_version_starts_afresh_and_damaged_checkpoints_are_redone(
    rerun, tmp_path, monkeypatch
):
    for path in (tmp_path / "out/.habitat/checkpoints").iterdir():
        path.write_bytes(path.read_bytes()[:-30])
    assert rerun() == (1, 8)
    monkeypatch.setattr("habitat.storage.checkpoints.program_digest", lambda: "next")
    assert rerun() == (1, 8)


KILLED = """
import os, signal, sys
from habitat import run_study
def progress(stage, done, total):
    if stage == sys.argv[3] and done == 2:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
run_study(sys.argv[1], sys.argv[2], report=False, progress=progress)
"""


@pytest.mark.parametrize(
    ("stage", "work"),
    [
        ("Predicting", (0, 8)),
        ("Learning normal oxygen", (0, 6)),
        ("Predicting without hypoxia", (0, 2)),
    ],
)
def test_a_killed_run_resumes_with_identical_results(study, rerun, tmp_path, stage, work):
    earlier = contents(tmp_path / "out")
    edit(study, "k=6", "k=7")
    edit(study, "= 2.5", "= 2.6")
    killed = subprocess.run([sys.executable, "-c", KILLED, study, tmp_path / "out", stage])
    assert killed.returncode == (signal.SIGTERM if ON_WINDOWS else -signal.SIGKILL)
    assert contents(tmp_path / "out") == earlier
    assert rerun() == work


def test_results_do_not_depend_on_the_months_held_back(study, tmp_path, monkeypatch):
    run_study(study, tmp_path / "all", report=False)
    monkeypatch.setattr("habitat.suitability.pipeline.passes._HELD_BACK", 1)
    run_study(study, tmp_path / "one", report=False, scheduler="threads")
    assert contents(tmp_path / "one/tables") == contents(tmp_path / "all/tables")


@pytest.mark.parametrize(("killed", "fits"), [(False, 0), (True, 2)])
def test_a_helpers_fits_are_the_runs_own(study, tmp_path, monkeypatch, killed, fits):
    study.write_text(STUDY + SECOND_SPECIES)
    run_study(study, tmp_path / "alone", report=False)
    made, original = [], fitting._fit
    monkeypatch.setattr(fitting, "_fit", lambda *given: made.append(1) or original(*given))
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with prefetching(partial(prefetch_fits, study, tmp_path / "helped"), True) as prefetched:
        if killed:
            prefetched.close()
        monkeypatch.setattr(prefetched, "is_ready", lambda: True)
        run_study_with(study, tmp_path / "helped", False, Scheduling(), silent, prefetched)
    assert len(made) == fits
    for part in ("tables", "models"):
        assert contents(tmp_path / "helped" / part) == contents(tmp_path / "alone" / part)


def test_two_runs_into_one_folder_leave_one_of_them_whole(study, tmp_path):
    other = study.with_name("other.toml")
    other.write_text(STUDY.replace("[species.fish]", "[species.cod]").replace("k=6", "k=4"))
    command = [HABITAT, "run", "--no-report", "--out", tmp_path / "out"]
    runs = [
        subprocess.Popen([*command, each], stderr=subprocess.DEVNULL) for each in (study, other)
    ]
    assert [each.wait() for each in runs] == [0, 0]
    (last,) = (tmp_path / "out/models").glob("*.json")
    run_study(study if last.stem == "fish" else other, tmp_path / "alone", report=False)
    assert contents(tmp_path / "out/tables") == contents(tmp_path / "alone/tables")


def test_a_full_disk_leaves_earlier_results_whole(study, tmp_path):
    pytest.importorskip("resource")
    run_study(study, tmp_path / "out", report=False)
    earlier = contents(tmp_path / "out")
    study.write_text(STUDY + '[output]\ndaily = "netcdf"\n')
    limit = max(map(len, earlier.values())) + 1000
    # Not by preexec_fn, which forks: JAX objects to that if an earlier test has loaded it.
    limited = (
        f"import os, resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit // 2},) * 2);"
        "os.execv(sys.argv[1], sys.argv[1:])"
    )
    command = HABITAT, "run", study, "--no-report", "--out", tmp_path / "out"
    failed = subprocess.run(
        [sys.executable, "-c", limited, *command],
        capture_output=True,
        text=True,
    )
    assert (
        failed.returncode == 2
        and "free space" in failed.stderr
        and "Traceback" not in failed.stderr
    )
    assert contents(tmp_path / "out") == earlier
