"""What a file system on Windows may do: lock a file for a moment, or refuse its name."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

_PATIENCE = 2.0  # seconds
_LONGEST_NAME, _LONGEST_ON_WINDOWS = 255, 259  # bytes of one name; letters of a whole path


def retry_on_permission_error(action: Callable[..., object], *arguments: Path) -> None:
    """Try again for a while, since on Windows a virus scanner or OneDrive may have a file open."""
    give_up = time.monotonic() + _PATIENCE
    while True:
        try:
            action(*arguments)
            return
        except PermissionError:
            if time.monotonic() > give_up:
                raise
            time.sleep(0.05)


def require_short_enough(paths: Iterable[Path]) -> None:
    for path in paths:
        excess = max(len(os.fsencode(name)) for name in path.parts) - _LONGEST_NAME
        if excess <= 0 and _has_short_paths():
            excess = len(str(path)) - _LONGEST_ON_WINDOWS
        if excess > 0:
            fix = "shorten the table's name or the config's, or give a shorter --out"
            cause = f"the path is {excess} letters too long for this system; {fix}"
            raise OSError(errno.ENAMETOOLONG, cause, str(path))


def _has_short_paths() -> bool:
    """Whether this is a Windows on which long paths have not been turned on."""
    if sys.platform == "win32":
        import ctypes

        are_long = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
        return not (are_long and are_long() & 1)
    return False
