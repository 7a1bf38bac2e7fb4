"""The [usage] section: each estuary against the coast, for each species."""

import pandas as pd

from habitat.study.account import Account
from habitat.study.usage_schema import UsageSection


def run_usage(section: UsageSection, account: Account) -> pd.DataFrame:
    """Stage the usage tables and add their chapter. Returns the table `usage`."""
    raise NotImplementedError
