"""Telling the user's own files from those that came with Python or the system."""

import os
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path

_SYSTEM = (
    *(f"{top}/{name}" for top in ("", "/usr") for name in ("bin", "sbin", "lib", "lib64", "libexec")),
    *("/usr/share", "/usr/include", "/etc", "/proc", "/sys", "/dev", "/System", "/Library", "~/.cache", "~/.config"),
)


def is_installed(path: str | Path) -> bool:
    text = os.path.abspath(path) + os.sep
    if text.startswith(_roots()):
        return not text.startswith("/dev/shm/")
    return any(f"{os.sep}{name}-packages{os.sep}" in text for name in ("site", "dist"))


@cache
def _roots() -> tuple[str, ...]:
    """Not sys.prefix itself, which may be /usr/local, or the project's folder."""
    python = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib", "scripts")]
    python += [site.getusersitepackages(), os.path.join(sys.base_prefix, "bin"), str(Path(__file__).parents[1])]
    return tuple(os.path.expanduser(root) + os.sep for root in (*_SYSTEM, *python))
