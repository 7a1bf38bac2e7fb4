"""Running [drivers]: the trends that series share, and the covariates that explain them."""

from habitat.errors import InputError
from habitat.study.account import Account
from habitat.study.drivers_schema import DriversSection
from habitat.study.schema import GridSection


def run_drivers(section: DriversSection, grid: GridSection | None, account: Account) -> None:
    """Search the dynamic factor models of each set of series, and report the chosen ones."""
    raise InputError("[drivers] cannot be run yet.")
