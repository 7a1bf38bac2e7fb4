"""What tests need to run on Windows and macOS as they do on Linux."""

import sys

import pytest

ON_WINDOWS = sys.platform == "win32"
_PRIVILEGE_NOT_HELD = 1314


def link(path, target):
    """Make a symbolic link, or skip the test where Windows lets only administrators do so."""
    try:
        path.symlink_to(target, target_is_directory=target.is_dir())
    except OSError as error:
        if getattr(error, "winerror", None) != _PRIVILEGE_NOT_HELD:
            raise
        pytest.skip("this user of Windows may not make symbolic links")
