"""Running mgcv, from Debian's r-cran-mgcv and r-cran-jsonlite, on cases described in Python."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Case = dict[str, Any]


def fit_with_mgcv(cases: list[Case]) -> list[Case]:
    """mgcv's predictions and summary for each case; mgcv_fits.R lists a case's keys."""
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "cases.json"), Path(folder, "fits.json")
        asked.write_text(json.dumps(cases))
        subprocess.run(
            ["Rscript", Path(__file__).with_name("mgcv_fits.R"), asked, answered], check=True
        )
        return list(json.loads(answered.read_text()))
