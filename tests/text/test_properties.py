"""Numbers and tables in each style are read back exactly, or refused. They are never changed."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evprop.text import streams
from evprop.text.decoding import FileError
from evprop.text.numbers import parse, typed_number
from evprop.text.tables import find_table

FORMATS = [".17g", "g", ".3f", ".0f", ".5E", "+.2e", ".8f"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]
# Each takes Python's text, and says whether every reader must understand the result.
STYLES = {
    "plain": (str, True),
    "fortran": (lambda text: text.upper().replace("E", "D"), True),
    "comma": (lambda text: text.replace(".", ","), False),
    "1,000.5": (lambda text: grouped(text, ","), False),
    "1.000,5": (lambda text: grouped(text, "_").replace(".", ",").replace("_", "."), False),
    "1'000.5": (lambda text: grouped(text, "'"), False),
    "1 000.5": (lambda text: grouped(text, "\xa0"), False),
}


def grouped(text, mark):
    whole, point, rest = text.lstrip("+-").partition(".")
    return (
        text
        if "e" in text.lower()
        else "-" * text.startswith("-") + f"{int(whole):_}".replace("_", mark) + point + rest
    )


def numbers(rng, count, style):
    """As written, and as meant. Whole thousands are left out where only a point marks them: 1.000 is 1."""
    form, scale = rng.choice(FORMATS), rng.choice([1, 3, 6, 12])
    texts = [format(rng.uniform(-1, 1) * 10 ** rng.uniform(-scale, scale), form) for _ in range(count)]
    texts = [text + ".5" * (style == "1.000,5" and text.lstrip("-").isdigit()) for text in texts]
    return [STYLES[style][0](text) for text in texts], [float(text) for text in texts]


def check(reader, expected, must, shown):
    try:
        assert reader() == expected, shown
    except FileError:
        assert not must, shown
        return 0
    return 1


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_double_is_read_back(x):
    assert parse(repr(x)) == typed_number(repr(x)) == parse(f"{x:.16E}".replace("E", "D")) == x


@pytest.mark.parametrize("style", STYLES)
def test_labelled_numbers(read, style):
    rng = random.Random(style)
    for _ in range(60):
        cells, meant = numbers(rng, 3, style)
        tail = rng.choice(["", " K", ", ok", "; x = 2"])
        text = "".join(f"step {i}: T = {cell}{tail}\n" for i, cell in enumerate(cells))
        for regex in ("T =", r"T = ([0-9.E+-]+)", r"T = (\d+\.\d+)", r"T\D+?(\d+)", r"T = (\S+)"):
            must = STYLES[style][1] and "d+\\." not in regex
            check(lambda: read(text, range(3), regex=regex), meant, must, (regex, text))  # noqa: B023
            check(lambda: read(text, regex=regex), meant[-1], must, (regex, text))  # noqa: B023
        check(lambda: read(f"T = {cells[0]}"), meant[0], STYLES[style][1], cells[0])  # noqa: B023
        lines = "\n".join(json.dumps({"T": cell}) for cell in cells)
        check(lambda: read(lines, range(3), json_key="T"), meant, STYLES[style][1], lines)  # noqa: B023


def table(rng, style, delimiter):
    """Its lines and the three columns under a, b and c."""
    count = rng.choice([1, 2, 5, 40])
    columns = [numbers(rng, count, style) for _ in "abc"]
    rows = [["step", "a", "b", "c"], *([str(i), *(cells[i] for cells, _ in columns)] for i in range(count))]
    if rng.random() < 0.3:
        rows.insert(1, ["-", "m", "1/s", "Pa"])
    if delimiter == "fixed":  # as narrow as the figures allow, so that signs and neighbours touch
        # Nothing can show where a whole number ends and a neighbour without a sign begins.
        pointed = [all("." in cell for cell in cells) for cells in (["0"], *(cells for cells, _ in columns))]
        gaps = [1, *(rng.choice([0, 0, 1]) if all(pointed[i : i + 2]) else 1 for i in range(3))]
        widths = [max(map(len, column)) + gap for column, gap in zip(zip(*rows, strict=True), gaps, strict=True)]
        lines = [" ".join(row) if row[1] in "am" else "".join(map(str.rjust, row, widths)) for row in rows]
    else:
        lines = [
            delimiter.join(f'"{cell}"' if delimiter == "," and "," in cell else cell for cell in row) for row in rows
        ]
    if count > 2 and rng.random() < 0.5:
        lines[-2:-2] = ["", lines[0]]
    return [*["Results at 20 °C", ""] * rng.randrange(2), *lines], [meant for _, meant in columns]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " | ", "  ", "fixed"])
@pytest.mark.parametrize("style", STYLES)
def test_tables(read, monkeypatch, style, delimiter):
    rng, successes = random.Random(style + delimiter), 0
    monkeypatch.setattr(streams, "PIECE", 333)
    for _ in range(12):
        lines, columns = table(rng, style, delimiter)
        which, must = rng.randrange(3), STYLES[style][1] and delimiter != "fixed"
        name, meant, text = "abc"[which], columns[which], "\n".join(lines)
        saved = rng.choice(["\n", "\r\n", "\r"]).join([*lines, "Elapsed 0.03 s"]).encode(rng.choice(ENCODINGS))
        successes += check(lambda: read(saved, range(len(meant)), column=name), meant, must, text)  # noqa: B023
        check(lambda: read(saved, column=name, take="absmax"), max(map(abs, meant)), must, text)  # noqa: B023
        check(lambda: read(saved, range(len(meant)), column=which + 2), meant, must, text)  # noqa: B023
        sheet = lambda: find_table({"": text}, list("abc")).numbers("abc")[name]  # noqa: B023, E731
        check(sheet, meant, must and delimiter != ";", text)
    assert successes or delimiter in ("fixed", "  ")


@given(st.text('0123456789.eD+-[](){}":,;#*|naT \t\n', max_size=60))
def test_any_text_gives_a_number_or_an_error(read, text):
    for keys in ({}, {"regex": r"T\D*(\d+)"}, {"json_key": "T.0"}, {"column": "T"}, {"column": 2}, {"take": "max"}):
        for after in (None, "a"):
            try:
                assert isinstance(read(text, **keys, after=after), float)
            except FileError as error:
                assert str(error)
