"""Numbers as people type and programs print them, Fortran's 1.5D+02 and 1.5+100 included."""

import math
import re

# Fortran drops the letter only to make room for a third digit of the exponent.
EXPONENT = r"(?:[eEdDqQ][+-]?\d+|[+-]\d{3}(?![\d.]))"
NUMBER = re.compile(rf"([+-]?(?:\d+\.?\d*|\.\d+))({EXPONENT})?|[+-]?(?i:nan|inf(?:inity)?)\b", re.ASCII)
DECIMAL = r"[+-]?(?:\d+(?:_\d{3})*(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_TYPED = re.compile(rf"({DECIMAL})(?:\s*/\s*({DECIMAL})|\s*(%))?", re.ASCII)


def parse(text: str) -> float | None:
    """None unless the whole text is a number."""
    match = NUMBER.fullmatch(text.strip())
    if not match or (match[2] and not match[2][0].isalpha() and "." not in match[1]):
        return None
    return float(f"{match[1]}e{match[2].lstrip('eEdDqQ')}" if match[2] else match[0])


def typed_number(value: str) -> float:
    """A finite number as people type it: also 1/3 or 25%."""
    text = value.strip().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    match = _TYPED.fullmatch(text)
    if not match:
        if re.fullmatch(r"[+-]?\.?(nan|inf|infinity)", text, re.IGNORECASE):
            raise ValueError(f"'{value}' is not a finite number")
        hint = "; write decimals with a point" if re.fullmatch(r"[+-]?\d+,\d+", text) else ""
        hint = "; put commas between the numbers" if re.fullmatch(rf"{DECIMAL}(;?\s+{DECIMAL})+", text) else hint
        raise ValueError(f"expected a number, found '{value}'{hint}")
    top, bottom = (float(re.sub("[dD]", "e", part)) for part in (match[1], match[2] or ("100" if match[3] else "1")))
    if bottom == 0 or not math.isfinite(top / bottom):
        raise ValueError(f"'{value}' is not a finite number")
    return top / bottom


def from_json(item: object) -> float | None:
    """A number, or one written as a string."""
    return parse(str(item)) if isinstance(item, int | float | str) else None


def decode(data: bytes) -> str:
    """What a program wrote, whatever its line ends and byte-order mark."""
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
