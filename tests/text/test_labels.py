"""Numbers after a label, on the last line, and in JSON."""

import json

import pytest

from evprop.models.command.readings import last_line
from evprop.text import labels
from evprop.text.decoding import FileError

REGEXES = [r"T = (\S+)", "T =", r"T = ([0-9.E+-]+)", r"T =\s*([-+]?[\d.]+)", r"T\D*([\d.]+)", r"T.*?(\d+\.?\d*)"]


@pytest.mark.parametrize(
    ("text", "value"),
    {"1": 1, "5.": 5, "-12.5": -12.5, "−3": -3, "-1e-3": -0.001, "1.5D+02": 150, "-0.25-120": -0.25e-120}.items(),
)
def test_a_number_is_read_whole(read, text, value):
    for regex in REGEXES[4:] if "−" in text else REGEXES:
        assert read(f"T = 7\nT = {text} K\n", regex=regex) == value
    assert read(f"log\n {text}\n\n") == read(f"t,T\n0,{text}", column="T") == value
    assert read(f'{{"T": "{text}"}}', json_key="T") == read(f"Result:\n {text} K", after="Result") == value


@pytest.mark.parametrize(
    "text",
    [
        "1,234.5",
        "12,5",
        "1.234,5",
        "1 234.5",
        "1'234.5",
        "2.2meg",
        "4.7k",
        "4k7",
        "10uF",
        "- 12.5",
        "1.5E",
        "1.5E+",
        "1.5 E+03",
        "2x10^3",
        "1/3",
        "12:30",
        "0x1F",
        "3+4j",
        "-2.14+11",
        "1.2.3",
        "NaN",
        "-nan",
        "-nan(ind)",
        "Infinity",
        "+Inf",
        "********",
        "1.#INF",
        "-1.#IND00",
        "1.#QNAN",
        "∞",
        "NaN at step 3",
    ],
)
def test_what_is_not_wholly_a_number_fails_with_its_line(read, text):
    for regex in REGEXES:
        with pytest.raises(FileError) as error:
            read(f"T = 7\nT = {text}\ndone\n", regex=regex)
        assert (error.value.line, text in str(error.value)) == (2, True), regex


@pytest.mark.parametrize(
    ("regex", "text"),
    [
        (r"T = +(\d\.\d{3}E[-+]\d\d) K", "T =  1.000E+00 K\nT =********** K"),
        (r"res [\d.]+ T ([\d.]+)", "res 0.1 T 5\nres NaN T NaN"),
        (r"([\d.]+) MPa", "5 MPa\nnan MPa"),
        (r"(?:T|Temp) = ([\d.]+) K", "T = 5 K\nT = nan"),
        (r"(?m:^(?:T = (?P<t>[\d.]+)))", "T = 5\nT = diverged"),
        (r"^delay\s*=\s*([\d.e-]+)", "delay = 1e-3\ndelay = failed"),
        (r"T = ([\d.]+)", "T = 5\nT = -5"),
        (r"F = ([\d.]+) N", "F = 5 N\nF = 1,234.5 N"),
        (r"F = ([\d.]+) N", "F = 5 N\nF = 1e-05 N"),
        (r"F = ([\d.]+).*", "F = 1,234.5 N"),
        (r"F = ([\d.]+)\s*\w+", "F = 2.2meg"),
        (r"x, F = ([\d.]+),", "x, F = 12,5, ok"),
        (r"Tmax\s+([\d.]+)", "Tmax\n  5.0\nTmax\n ******"),
        (r"T = (\d+\.\d+)", "T = 0.5\nT = 1e-05"),
        (r"T = ([\d.]+)", "T = 10.5\nT =  9.5"),
        (r"([\d.]+) N", "F is 1,234.5 N"),
        (r"([\d.]+) N", "F is 1 234.5 N"),
        (r"T.*([\d.]+)", "T = 12.5"),
        (r"(\d+) K", "T = 1.5e+02 K"),
    ],
)
def test_no_expression_gets_an_earlier_step_or_a_fragment(read, regex, text):
    with pytest.raises(FileError):
        read(text, regex=regex)


@pytest.mark.parametrize(
    ("regex", "text", "value"),
    [
        (r"T = ([\d.]+)", "T = 12.5, p = 3", 12.5),
        (r"T = ([\d.]+)", "so T = 12.5.", 12.5),
        (r"T=([\d.]+)", "T=12.5,3.5", 12.5),
        (r"T = ([\d.]+)", "T = 300K", 300),
        (r"u = ([\d.]+)", "u = 12.5mm", 12.5),
        (r"u = ([\d.]+)m", "u = 12.5m", 12.5),
        (r"step (\d+)/", "step 5/100", 5),
        (r"^\d+,(\d+)", "1,500,300", 500),
        (r"^(\d+) \d+", "5 100", 5),
        (r"s = -?([\d.]+)", "s = -4.5", 4.5),
        (r"Result - ([\d.]+)", "Result - 4.5", 4.5),
        (r"run.(\d+)", "run-5", 5),
        (r"T = ([\d.]+) K", "T = 5 K\nT = 9 C", 5),
        (r"T = ([\d.]+)", "T = 5\ninfo: residual = NaN\n*********", 5),
        (r"Results\D*([\d.]+)", "Results\n*******\n 5", 5),
        (r"res = (\S+)", "res = inf\nres = 0.5", 0.5),
        (r"T\D*([\d.]+)", "T = \x1b[32m5\x1b[0m", 5),
        (r"T = ([\d.]+)", "T = 4\nT\xa0= 5", 5),
        (r"(?s)A.*?B (\S+)", "A\n\nB 5", 5),
    ],
)
def test_what_stands_beside_a_number_does_no_harm(read, regex, text, value):
    assert read(text, regex=regex) == value


@pytest.mark.parametrize("take", ["min", "max", "absmax"])
@pytest.mark.parametrize("bad", ["NaN", "Infinity", "*****"])
def test_no_extreme_is_taken_past_a_nan(read, take, bad):
    with pytest.raises(FileError, match="not a finite number"):
        read(f"T 1\nT {bad}\nT 2", regex=r"T ([\d.]+)", take=take)


def test_matches_where_two_windows_meet_count_once(read, monkeypatch):
    monkeypatch.setattr(labels, "_WINDOW", 50_000)
    monkeypatch.setattr(labels, "_LONGEST_MATCH", 1000)
    text = "".join(f"step {i} of a run with a long log\nT = {i}.5\n" for i in range(5000))
    assert read(text, range(5000), regex=r"^step.*\nT = (\S+)") == [i + 0.5 for i in range(5000)]
    with pytest.raises(FileError) as error:
        read(text + "T = nan", regex=r"T = ([\d.]+)")
    assert error.value.line == 10_001


@pytest.mark.parametrize(
    ("text", "after"),
    [
        ("Case 1\nT = 1\nCase 2\nT = 2\nT = 3\nCase 20\nT = 9", "Case 2"),
        ("Case 2: T = 3\nCase 3: T = 9", "Case 2"),
        ("WING\nT = 3\nTAIL\nT = 9", "WING"),
        ("== wing ==\n\nT = 2\nWarning: slow\nT = 3\n== tail fin ==\nT = 9", "wing"),
        ("Results for wing\nT = 3\nResults for tail\nT = 9", "for  wing"),
        ("T = 9\nfinal state (converged)\nsome words\nT = 3\ndone", "state (converged)"),
    ],
)
def test_a_block_ends_at_the_next_title(read, text, after):
    assert read(text, regex="T =", after=after) == read(text, regex="T =", after=after, take="max") == 3


def test_blocks_that_are_in_doubt_or_empty(read):
    text = "Wing\nT = 3\nTail\nT = 9\nEnd\nT = 11"
    with pytest.raises(FileError, match="may belong to 'Tail'"):
        read(text, regex="T =", after="Wing")
    assert read(text, regex="T =", after="Wing", take="first") == 3
    assert read(text, regex="T =", after="Wing", before="End") == read(text, regex="T =", before="End") == 9
    for text in ("Case 2\nno result\nCase 3\nT = 9", "Case 2\nT = 1\nCase 2\nstopped"):
        with pytest.raises(FileError, match=r"nothing matches .* after 'Case 2'"):
            read(text, regex="T =", after="Case 2")
    with pytest.raises(FileError, match="no line has the words 'Case 2'"):
        read("Case 2.5\nT = 1", regex="T =", after="Case 2")


def test_numbers_with_no_label(read):
    assert read("total mass for set A and time 1.0\n\n  12.5\n\n 7\n", after="total mass") == 12.5
    assert read("Total mass: 12.5 kg\nElapsed 3", after="Total mass") == 12.5
    assert read("peaks\n3\n9\n1\n", take="max") == 9
    assert read("3\n9\n1\n", range(3)) == read("log 7\n3, 9, 1\n", range(3)) == [3, 9, 1]
    for text in ("Total mass\nElapsed 3", "Total mass\n NaN", "Total mass\n 1 2"):
        with pytest.raises(FileError):
            read(text, after="Total mass")


@pytest.mark.parametrize(
    "line",
    [
        "1 2",
        "1, 2",
        "done in 3s: 1 2",
        "f = 1 g = 2",
        "g=2;f=1",
        "2 g 1 f",
        "(1, 2)",
        "[1.0 2.]",
        "1 m\t2 s",
        "G = 2, F = 1",
        "12:00:01 2nd pass: 1 2",
    ],
)
def test_last_lines(tmp_path, line):
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "out").write_bytes(f"{'9 9 ' * 20_000}\r\n{line}\r\n\r\n".encode(encoding))
        assert last_line(tmp_path / "out", ["f", "g"]) == [1, 2]


@pytest.mark.parametrize("text", ["", "1\ndone", "1 2", "1,5", "***** 2", "- 12.5", "f = 2.2meg after 5 steps"])
def test_last_lines_that_are_refused(read, text):
    with pytest.raises(FileError):
        read(text)


def test_a_line_of_megabytes(read):
    long = "." * 5_000_000
    assert read(f"{long}\n1.5\n") == read(f"{long} T = 1.5 {long[:9]}", regex="T =") == 1.5
    assert read(f"t T\n0 1.5\n{long}\n", column="T") == 1.5
    with pytest.raises(FileError, match="a line of megabytes"):
        read(f"1 {long} 2")


def test_json_keys(read):
    text = '[12:00:01] solving\n[1/2] done\n{"modes": [{"hz": 3}, {"hz": 8}],\n "a.b": 2, "F": [1.5D+02, 1.5+100]}\nbye'
    assert [read(text, json_key=key) for key in ("modes.0.hz", "modes.-1.hz", "a.b", "F")] == [3, 8, 2, 1.5e100]
    assert read(text, range(2), json_key="modes.*.hz") == [3, 8]
    assert read(json.dumps({"T": list(range(40_000))}, indent=1), json_key="T", take="max") == 39_999


def test_json_lines(read):
    text = '{"mesh": 4}\n{"t": 0, "T": 3}\n{"t": 1, "T": -9}\nlog\n{"t": 2, "T": 5}\n{"done": true}\n'
    assert [read(text, json_key="T", take=take) for take in ("first", "last", "min", "absmax")] == [3, 5, -9, 9]
    assert read(text, [0.5, 2], json_key="T", against="t") == [-3, 5]


@pytest.mark.parametrize(
    "last", ['{"t": 1, "T": NaN}', '{"t": 1, "T": nan}', '{"t": 1, "T": null}', '{"t": 1}', '{"t": 1, "T": 7', "{"]
)
def test_a_broken_last_record_is_not_passed_over(read, last):
    with pytest.raises(FileError) as error:
        read('{"t": 0, "T": 3}\n' + last, json_key="T")
    assert error.value.line == 2


@pytest.mark.parametrize("rest", [" m", "kg", " 2.5", "m/s", "m2", "m^3", "kW", "kN", "mm", "%", ",2.250", "+/-0.1"])
def test_what_ordinarily_follows_a_number_is_no_part_of_it(read, rest):
    assert read(f"T = 1.500{rest}\n", regex=r"T = ([\d.]+)") == read(f"T = 1.500{rest}\n", regex="T =") == 1.5


@pytest.mark.parametrize(
    ("text", "doubted", "repaired", "value"),
    [
        ("L = 5m", r"L = ([\d.]+)", r"L = ([\d.]+)m", 5),
        ("f = 100 200", r"f = (\S+)", r"f = (\S+) \d+", 100),
        ("step 3/10", r"step (\d+)", r"step (\d+)/", 3),
        ("10 250.5", r"([\d.]+)$", r"\d+ ([\d.]+)$", 250.5),
        ("1,2,3", r"(\d+)$", r",(\d+)$", 3),
    ],
)
def test_the_repair_for_a_doubted_number_works(read, text, doubted, repaired, value):
    with pytest.raises(FileError, match="if it is whole, add what"):
        read(f"{text}\n", regex=doubted)
    assert read(f"{text}\n", regex=repaired) == value


def test_the_last_of_a_list_of_decimals(read):
    assert read("1,2.5,3.5\n", regex=r"([\d.]+)$") == 3.5


@pytest.mark.parametrize("line", ["[10/10] result 1.5", "f = 1.5 at 5kHz", "2nd-order result 1.5"])
def test_other_figures_on_the_last_line_that_cannot_be_the_response(tmp_path, line):
    (tmp_path / "out").write_text(line)
    assert last_line(tmp_path / "out", ["f"]) == [1.5]


@pytest.mark.parametrize("line", ["f = 12,5mm", "f = 1.5 x 10^3", "step 3 peaks at 2.2meg"])
def test_figures_on_the_last_line_that_may_be_the_response(tmp_path, line):
    (tmp_path / "out").write_text(line)
    with pytest.raises(FileError, match="is not a number"):
        last_line(tmp_path / "out", ["f"])
