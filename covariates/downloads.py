"""Published indices by name, fetched once and then kept."""

import os
import ssl
import sys
import uuid
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from covariates.errors import SeriesError
from covariates.readers import read_native

ADDRESSES = {
    "amo": "https://psl.noaa.gov/data/correlation/amon.us.data",
    "ao": "https://psl.noaa.gov/data/correlation/ao.data",
    "nao": "https://psl.noaa.gov/data/correlation/nao.data",
    "nao_cpc": "https://www.cpc.ncep.noaa.gov/products/precip/CWlink/pna/"
    "norm.nao.monthly.b5001.current.ascii",
    "pdo": "https://psl.noaa.gov/data/correlation/pdo.data",
    "pna": "https://psl.noaa.gov/data/correlation/pna.data",
    "soi": "https://psl.noaa.gov/data/correlation/soi.data",
}
_TIMEOUT_SECONDS = 30


def download_index(name: str, cache: Path | None = None) -> Path:
    r"""Fetch a monthly climate index from NOAA by name, and keep a copy.

    The network is needed only the first time. A kept copy is never replaced, so results repeat
    even if NOAA revises the index. To get later months, delete the copy.

    Parameters
    ----------
    name
        "amo", "ao", "nao", "pdo", "pna" or "soi", from the Physical Sciences Laboratory; or
        "nao_cpc", from the Climate Prediction Center.
    cache
        The folder of kept copies. If None, it is the one that the environment variable
        `HABITAT_CACHE` names, or else `~/.cache/estuary-habitat`.

    Returns
    -------
    path : pathlib.Path
        The copy, `NAME.txt` in that folder, as NOAA served it. Read it with `read_native`.

    Raises
    ------
    SeriesError
        If the name is unknown, the download fails or is not an index, or the folder cannot be
        written. A failure leaves no file behind.

    Examples
    --------
    >>> from pathlib import Path
    >>> import covariates
    >>> path = covariates.download_index("nao")  # doctest: +SKIP

    A file that is already in the folder is used with no network, which is how to supply a
    computer that is offline. This one is synthetic:

    >>> cache = Path("synthetic_indices")
    >>> cache.mkdir()
    >>> _ = (cache / "nao.txt").write_text("2000 2000\n2000 1 2 3 4 5 6 7 8 9 10 11 12\n-99.9\n")
    >>> [nao] = covariates.read_native(covariates.download_index("nao", cache))
    >>> covariates.seasonal_mean(nao, months=[1, 2, 3]).to_dict()
    {2000: 2.0}
    """
    if name not in ADDRESSES:
        raise SeriesError(f'"{name}" cannot be downloaded. Choose from: {", ".join(ADDRESSES)}.')
    cache = cache or Path(os.environ.get("HABITAT_CACHE") or "~/.cache/estuary-habitat")
    path = cache.expanduser() / f"{name}.txt"
    if not path.exists():
        try:
            _save_if_valid(_fetch(ADDRESSES[name]), path, ADDRESSES[name])
        except OSError as error:
            raise SeriesError(
                f"{path} cannot be written ({error.strerror}). Set HABITAT_CACHE to another folder."
            ) from error
    return path


def _fetch(address: str) -> bytes:
    try:
        with urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            return bytes(response.read())
    except (OSError, HTTPException) as error:
        if close := getattr(error, "close", None):
            close()
        reason, advice = getattr(error, "reason", error), ""
        if sys.platform == "darwin" and isinstance(reason, ssl.SSLCertVerificationError):
            advice = 'If Python came from python.org, run its "Install Certificates.command". '
        raise SeriesError(
            f"{address} could not be downloaded ({reason}). {advice}If this "
            "computer is offline, fetch the file elsewhere, and give its path instead of download."
        ) from error


def _save_if_valid(content: bytes, path: Path, address: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # On Windows a file from a private temporary folder would stay private once it was moved.
    draft = path.with_name(f".{uuid.uuid4().hex}.{path.name}")
    try:
        draft.write_bytes(content)
        if read_native(draft) is None:
            raise SeriesError(
                f"{address} sent something other than an index, perhaps a network's sign-in "
                "page. Fetch the file in a browser, and give its path instead of download."
            )
        draft.replace(path)
    except PermissionError:
        # Windows will not replace a copy that another run has just fetched, and is reading.
        if not path.exists():
            raise
    finally:
        draft.unlink(missing_ok=True)
