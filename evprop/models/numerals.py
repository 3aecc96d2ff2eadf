"""Numbers as programs print them, Fortran's 1.5D+02 and 1.5+100 included."""

import re

# Fortran drops the letter only to make room for a third digit of the exponent.
EXPONENT = r"(?:[eEdDqQ][+-]?\d+|[+-]\d{3}(?![\d.]))"
NUMBER = re.compile(rf"([+-]?(?:\d+\.?\d*|\.\d+))({EXPONENT})?|[+-]?(?i:nan|inf(?:inity)?)\b", re.ASCII)


def parse(text: str) -> float | None:
    """None unless the whole text is a number."""
    match = NUMBER.fullmatch(text.strip())
    if not match or (match[2] and not match[2][0].isalpha() and "." not in match[1]):
        return None
    return float(f"{match[1]}e{match[2].lstrip('eEdDqQ')}" if match[2] else match[0])


def from_json(item: object) -> float | None:
    """A number, or one written as a string."""
    return parse(str(item)) if isinstance(item, int | float | str) else None


def decode(data: bytes) -> str:
    """What a program wrote, whatever its line ends and byte-order mark."""
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
