"""A stored JSON result, read back."""

import json
from pathlib import Path

from pydantic import ValidationError

from evprop.result.record import FORMAT_VERSION
from evprop.result.run import Result


class ResultError(ValueError):
    """A file is not a result that this release can read."""


def read_result(path: Path) -> Result:
    try:
        # Given bytes, json finds the encoding itself: a shell redirect on Windows writes UTF-16.
        raw = path.read_bytes()
        data = json.loads(raw)
    except OSError as error:
        raise ResultError(f"{path}: cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        repair = "give a file written by `evprop run -o FILE.json`"
        raise ResultError(f"{path}:{error.lineno}:{error.colno}: not valid JSON ({error.msg}); {repair}") from None
    except (ValueError, RecursionError):
        raise ResultError(f"{path}: not JSON in UTF-8 or UTF-16; save it again as UTF-8") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if not isinstance(version, int) or "responses" not in data:
        raise ResultError(f"{path}: not the result of a run; give a file written by `evprop run -o FILE.json`")
    if version > FORMAT_VERSION:
        raise ResultError(
            f"{path}: has format version {version}, and this evprop reads up to {FORMAT_VERSION}; upgrade"
        )
    try:
        return Result.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise ResultError(f"{path}: damaged at {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
