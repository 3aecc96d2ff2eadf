"""Tables in what programs print."""

import tracemalloc

import numpy as np
import pytest

from evprop.models.command.readings import Reading
from evprop.text.decoding import FileError

TAKES = ("first", "max", "min", "last")


@pytest.mark.parametrize(
    "table",
    [
        "t,peak stress\n0,3\n1,9\n2,1\n3,5\n",
        'Run 7 of 9\n"t", "peak stress"\n0, 3\n1, 9\n\n2, 1\n3, 5',
        "t;peak stress;\n0,5;3,0;\n1;9;\n2;1;\n3;5,0;",
        "t\tpeak stress\n0,25\t3,000\n1\t9\n2\t1\n3\t5",
        "t   peak stress\n0,5 3,0\n1,5 9,0\n2,5 1,0\n3,5 5,0",
        "Run 7 of 9\nt stress\n0 3\n1 9\nt stress\n2 1\n3 5\ndone",
        "T,Peak Stress\ns,Pa\n0,3\n,\n1,9\n2,1\n3,5",
        "# t stress\n-------\n0 3\n1 9\n# restart 2 77\n2 1\n3 5",
        "# t, stress\n0 3\n1 9\n2 1\n3 5\nElapsed 0.03",
        "t [s] stress [MPa]\n0 3\n1 9\nWARNING: cutback\n2 1\n3 5\nTotal 18\ntook 3 s",
        "t stress\n0 3\n  solver took 12 iterations\n1 9\n2 1\n3 5\n*****************\n*** END ***",
        "PAGE 1\nt stress\n0 3\n1 9\n\fPAGE 2\n\nt stress\n2 1\n3 5",
        "| t | stress |\n|---|---|\n| 0 | 3 |\n| 1 | 9 |\n| 2 | 1 |\n| 3 | 5 |",
        "┏━━━┳━━━┓\n┃ t ┃ stress ┃\n│ 0 │ 3 │\n│ 1 │ 9 │\n│ 2 │ 1 │\n│ 3 │ 5 │\n└───┴───┘",
        "# Time\tstress b c\n0\t(3 0 0)\n1\t(9 0 0)\n2\t(1 0 0)\n3\t(5 0 0)",
        "t stress a b c\n0 ((3 0) (0 0))\n1 ((9 0) (0 0))\n2 ((1 0) (0 0))\n3 ((5 0) (0 0))",
        '("Time Step" "peak stress")\n0 3\n1 9\n2 1\n3 5',
        "part stress\nrib 3\nspar 9\nskin 1\nweb 5\nElapsed: 0.03",
        "time,stress\n2026-01-01 10:00,3\n2026-01-01 11:00,9\n2026-01-02 10:00,1\n2026-01-03 10:00,5\nMean,4.5",
        "4 2 1\nt stress\n0 3\n1 9\n2 1\n3 5",
        "Computing stress now\nt stress u\n0 3.0E+00-1.0E+00\n1 9.0E+00 1.0E+00\n2 1.0E+00-1.0E+00\n3 5.000-1.000",
    ],
)
def test_styles_of_table(read, table):
    for column in (2, "peak stress" if "peak" in table.lower() else "stress"):
        assert [read(table, column=column, take=take) for take in TAKES] == [3, 9, 1, 5], column


@pytest.mark.parametrize(
    "rest",
    [
        "\ntime strain\n1 0.001\n2 0.002",
        "time strain\n1 0.001",
        "\nmode freq\n1 9000",
        "# time strain\n1 0.001",
        "\nmode freq mass\n1 9000 3",
        "\nmax stress 900",
        "2 rows written",
        "\ntime f v\n0 1 0.9,\t-0.1",
        "Iterations 12\nCPU 0.2",
    ],
)
def test_a_table_has_an_end(read, rest):
    for delimiter in " ,":
        text = f"time stress\n1 500\n2 700\n{rest}".replace(" ", delimiter).replace("#,", "# ")
        if not rest.startswith(("Iter", "2 rows", "\ntime f")) or delimiter == " ":
            assert [read(text, column="stress", take=take) for take in TAKES] == [500, 700, 500, 700]


def test_a_table_goes_on_after_another(read):
    text = "t a\n0 1\n\nt b\n0 50\n\nt a\n1 2\n\nt b\n1 60"
    assert (read(text, range(2), column="a"), read(text, range(2), column="b")) == ([1, 2], [50, 60])
    assert read("t x\n0 1\n\nn T\n0 7", column="T") == read("t,T\n0,7", column="T") == 7


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("t,T\n0,1\n1", {}, "'1' is a row unlike"),
        ("t,T\n0,1\n1,", {}, "the number is missing"),
        ("t T\n0 1\n1 *****", {}, "not a finite number"),
        ("t T\n0 1\n1 diverged", {}, "'diverged' is not a number"),
        ("t T\n0 1\n1 (5)", {}, r"'\(5\)' is not a number"),
        ("   t   T\n 0.0 1.0\n********", {}, "unlike"),
        ("t,T\n0,5,1,5", {}, "does not fit the heading"),
        ("t,T\n", {}, "no table has rows"),
        ("t,T\n\nt,U\n0,1", {}, "no table has rows"),
        ("t\tT\n0\t1,500", {}, "'1,500' is ambiguous"),
        ("t;T\n0;1.500\n1;2,5", {}, "decimals are written both"),
        ("t T T\n0 1 2", {}, "this name twice"),
        ("node T\n1 5\n\nelement T\n1 7", {}, "two tables have this column"),
        ("t T\n1 5\n2 6\ncutting back\n3 7", {}, "may or may not belong"),
        ("t T\n1 5\n2 6\n\nTimings for each phase\n3 0.1", {}, "may or may not belong"),
        ("t T\n1 5\n2 6\nrestarting from step one\n1 7", {}, "may or may not belong"),
        ("part T\nrib 5\n\nSteps 12", {}, "may not belong"),
        ("part T\nrib 5\nspar failed", {}, "'failed' is not a number"),
        ("id,T\n1,5\nB7,9", {}, "unlike"),
        ("t T\n1 5\nB7 9\n3 7", {"take": "max"}, "unlike"),
        ("t T u\n1 9.0100.0\nt T u\n2 1.0 1.0", {"take": "max"}, "does not fit"),
        ("n/a 9\n1 2\n2 3", {"column": 2, "take": "max"}, "unlike"),
        ("0 1\n1", {"column": 2}, "unlike"),
        ("t a\n0 1\n\nt b\n0 2", {"column": 2}, "a second table"),
        ("1 1.0E+001.0E+01 7 9\n2 1.0E+001.0E+01 7 9", {"column": 3}, "cannot be told apart"),
        ("1 1.000-2.000 7\n2 1.000-2.000 7", {"column": 3}, "cannot be told apart"),
        ("1 ************ 7 9", {"column": 3}, "cannot be told apart"),
        ("t,T\n0,5,1,5", {"column": 2}, "decimal commas"),
    ],
)
def test_doubt_is_an_error(read, text, keys, message):
    with pytest.raises(FileError, match=message):
        read(text, **{"column": "T", **keys})


def test_columns_that_touch_or_share_a_name(read):
    assert read("n a b c\n1 1.000-2.000 7", column=3) == read("1-1.0E+00-2.0E+00 7", column=3) == -2
    assert read("bin count\n0.0-0.5 12", column="count") == 12
    assert read("t U p\n1 (9 8 7) 5", column="p") == read("f v(out) db\n1 0.9,\t-0.1\t5", column="db") == 5
    assert read("t a t b\n1 5 1 6\n2 7 2 8", [1.5], column="b", against="t") == [7]


def test_rows_before_a_table_matter_only_if_they_could_be_taken(read):
    text = "sag\n3 -0.5\n4 0.25\n\nstress\n1 -70.0 2\n2 -90.0 2\n3 -80.0 2"
    assert [read(text, column=2, take=take) for take in ("absmax", "min", "last")] == [90, -90, -80]
    for take in ("max", "first"):
        with pytest.raises(FileError, match="say where the table starts"):
            read(text, column=2, take=take)


def test_a_log_as_a_table(read):
    text = "Solver 2.1\nstep 1 T 500\n residual 0.1\nstep 2 T 700\nall is done now"
    assert read(text, range(2), column=4) == [500, 700]
    masses = "part,mass\nrib,1\nspar,2\nTotal,3"
    assert (read(masses, column="mass"), read(masses, column="mass", take="max")) == (3, 2)


@pytest.mark.parametrize("column", [2, "s"])
@pytest.mark.parametrize(("first", "second"), [("Case 1", "Case 2"), ("WING", "TAIL"), ("Left wing", "The tail")])
def test_blocks_under_the_same_heading(read, column, first, second):
    text = f"{first}\nn s\n1 -5\n2 3\n\n{second}\nn s\n1 70\n2 90\n"
    assert read(text, range(2), column=column, after=first) == [-5, 3]
    assert read(text, column=column, after=first, take="absmax") == 5
    assert read(text, column=column, after=second, take="min") == 70


def test_fields(read):
    text = "t T\n0 10\n1 20\n1 40\n2.99999 60\n"
    assert read(text, [0, 0.5, 1, 3], column="T", against="t") == [10, 15, 40, 60]
    assert read("3 1\n1 5\n", [2.5, 1], column=2, against=1) == [2, 5]
    for content, coordinates, keys, message in [
        (text, [0, 3.1], {"against": "t"}, "does not reach the coordinate 3.1"),
        (text, [-1e-9, 1], {"against": "t"}, "does not reach"),
        (text + "t T\n0 5\n", [0, 1], {"against": "t"}, "t turns back from 2.99999 to 0"),
        (text + "4 nan\n", [0, 1], {"against": "t"}, "not a finite number"),
        (text, [0, 1], {}, "found 4 numbers for 2 coordinates"),
    ]:
        with pytest.raises(FileError, match=message):
            read(content, coordinates, column="T", **keys)


def test_a_long_table_is_as_strict_as_a_short_one(read):
    rows = [f"{i},{i % 977}.5,x" for i in range(20_000)]
    text = "\n".join(["t,T,note", *rows])
    assert read(text, [0.5, 19_999], column="T", against="t") == pytest.approx([1, 19_999 % 977 + 0.5])
    for bad in ("15000,nan,x", "15000,1,5,x", "15000,,x", "15000,1"):
        with pytest.raises(FileError) as error:
            read(text.replace(rows[15_000], bad), column="T", take="max")
        assert error.value.line == 15_002


@pytest.mark.parametrize(
    "keys", [{"column": "T", "take": "max"}, {"column": 2}, {"regex": r"^9,(\S+)"}, {"json_key": "T"}, {}]
)
def test_memory_does_not_grow_with_the_file(tmp_path, keys):
    path, peaks = tmp_path / "out", []
    for megabytes in (3, 8):
        row = f"1,2.5,{'7' * 993}\n"
        path.write_text(f"t,T,p\n{row * 1000 * megabytes}9,7.5,1\n" + ('{"T": 7.5}' if "column" not in keys else ""))
        tracemalloc.start()
        values = Reading(**{**keys, "regex": r"^9,([\d.]+)"} if "regex" in keys else keys).read(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert np.array_equal(values, [7.5])
    assert peaks[1] < peaks[0] + 3e6
