"""Strict JSON, laid out so that it diffs well: one level or cell to a line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from evprop.report.files import atomic_text

_inline = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def write_json(data: dict[str, Any], path: Path) -> None:
    with atomic_text(path) as file:
        file.writelines(_pieces(data, ""))
        file.write("\n")


def _pieces(value: Any, indent: str) -> Iterator[str]:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        for i, (key, item) in enumerate(value.items()):
            yield f"{',' if i else '{'}\n{inner}{_inline(key)}: "
            yield from _pieces(item, inner)
        yield f"\n{indent}}}"
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for i, item in enumerate(value):
            yield f"{',' if i else '['}\n{inner}{_inline(item)}"
        yield f"\n{indent}]"
    else:
        yield _inline(value)
