"""Lists of numbers in which a comma may have been meant as part of a number."""

import re
from itertools import pairwise
from typing import NamedTuple

_LIST = re.compile(r"[-+]?\d[\d.]*(?:[, \t]+[-+]?\d[\d.]*)+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(?:0|[1-9]\d*),\d+")
# Their length is checked against another list's, so a comma too many cannot pass.
_COUNTED = re.compile(r"bounds$|^(?:interval|range|set)_prob|^num_|^recover$")


class CommaDoubt(NamedTuple):
    message: str
    certain: bool  # else the text may also be several lists end to end, as 1,10 2,20


def comma_doubt(key: str, text: str, start: int = 0) -> CommaDoubt | None:
    """What is wrong with the list under `key` that starts here, if it is like 30,000, 35,000 or 0,03 0,2.

    1,500 alone is two numbers. A comma is doubted if a needless zero follows it, or if only some commas have a
    blank after them and the numbers between all of them would be in no order. But 1,10 1,10 is a list given twice.
    """
    listed = _LIST.match(text, start)
    words = re.split(r",?[ \t][, \t]*", listed[0]) if listed else []
    joined = [word for word in words if "," in word]
    if not joined or not all(re.fullmatch(r"[-+]?\d+\.?\d*", part) for word in words for part in word.split(",")):
        return None
    numbers = [float(part) for word in words for part in word.split(",")]
    ordered = all(a < b for a, b in pairwise(numbers)) or all(a > b for a, b in pairwise(numbers))
    mixed = len(set(words)) == len(words) > 1 and not (ordered or _COUNTED.search(key))
    padded = next((word for word in joined if re.search(r",0\d", word) and not re.match(r"[-+]?0\d", word)), None)
    thousands = all(map(_THOUSANDS.fullmatch, joined))
    decimals = all(map(_DECIMAL_COMMA.fullmatch, joined)) and "." not in "".join(words)
    if not (padded or (mixed and (thousands or decimals))):
        return None
    word = padded or joined[0]
    if thousands or re.search(r"[1-9]\d*,0\d\d(?!\d)", word):
        repair = "write numbers without thousands separators"
    else:
        repair = "write decimals with a point, not a comma"
    repair += ", and put a blank after each comma of a list"
    return CommaDoubt(f"{word} would be read as {word.count(',') + 1} numbers; {repair}", bool(padded))
