"""Responses out of what real programs and their stand-ins write, through the real command."""

import math
import shutil

import pytest
from studies import load
from wrapping import script, values, write, write_deck

from evprop.deck.errors import DeckError
from evprop.models.command.readings import Reading, Readings
from evprop.models.errors import Fault, ModelError

X = {"x": [1, 2]}

TRUSS = """
    *NODE, NSET=NALL
    1, 0., 0., 0.
    2, 0., 0.75, 0.
    3, 1., 0., 0.
    *NSET, NSET=TIP
    3
    *ELEMENT, TYPE=T3D2, ELSET=EALL
    1, 1, 3
    2, 2, 3
    *MATERIAL, NAME=STEEL
    *ELASTIC
    2e11, 0.3
    *SOLID SECTION, ELSET=EALL, MATERIAL=STEEL
    1e-4
    *BOUNDARY
    1, 1, 3
    2, 1, 3
    3, 3, 3
    *STEP
    *STATIC
    *CLOAD
    3, 2, -{x}e4
    *NODE PRINT, NSET=TIP
    U
    *NODE PRINT, NSET=NALL, TOTALS=YES
    RF
    *EL PRINT, ELSET=EALL
    S, E
    *END STEP
    *STEP
    *STATIC
    *CLOAD
    3, 2, -{x}e3
    *END STEP
"""

FILTER = """
    an RC filter
    V1 in 0 PULSE(0 {x} 0 1n 1n 1 2)
    R1 in out 1k
    C1 out 0 1u
    .tran 10u 3m
    .print tran v(in) v(out) i(v1) v(in,out)
    .end
"""


def extremes(path):
    return {name: [each["min"], each["max"]] for name, each in load(path)["responses"].items()}


def test_tables_as_programs_print_them(tmp_path, evprop):
    script(
        tmp_path / "sim",
        r"""
        printf 'time,stress\n1,500\n2,700\n\ntime,strain\n1,0.001\n2,0.002\n' > two.csv
        printf 'step stress\n1 500\n2 700\nElapsed 0.03\n' > footer.txt
        awk -v x="$1" 'BEGIN {print "  NODE  UX  UY  UZ  RX"
            for (i = 1; i <= 3; i++) printf "%6d%12.5E%12.5E%12.5E%12.5E\n", i, x * i, -10 * x * i, 7, 9}'
        mkdir -p "post/$1"; echo "$1" > "post/$1/p"
        printf '# Time\tfx fy fz\n1\t(9 8 7)\n2\t(%s 5 6)\n' "$1" > post/force.dat
        (echo t,T,p; yes 0.125,300.25,101325.5 | head -n 100000; echo "1,30$1,0") > big.csv
        truncate -s 20M sparse; printf '\n1.5\n' >> sparse
        """,
    )
    responses = {
        "next_table": {"file": "two.csv", "column": "stress"},
        "footer": {"file": "footer.txt", "column": "stress"},
        "by_position": {"column": 3, "take": "min"},
        "by_name": {"column": "UY", "take": "min"},
        "magnitude": {"column": "UY", "take": "absmax"},
        "brackets": {"file": "post/force.dat", "column": "fx"},
        "wildcard": {"file": "post/*/p"},
        "big": {"file": "big.csv", "column": "T", "take": "max"},
        "long_line": {"file": "sparse"},
    }
    evprop("run", write_deck(tmp_path, {"command": {"run": "./sim {x}", "responses": responses}}, X), "-o", "r.json")
    assert extremes(tmp_path / "r.json") == {
        **{name: [700, 700] for name in ("next_table", "footer")},
        **{name: [-60, -30] for name in ("by_position", "by_name")},
        **{name: [1, 2] for name in ("brackets", "wildcard")},
        "magnitude": [30, 60],
        "big": [301, 302],
        "long_line": [1.5, 1.5],
    }


@pytest.mark.parametrize("bad", ["NaN", "1,234.5"])
def test_a_diverged_or_cut_number_is_a_failure(tmp_path, evprop, bad):
    script(tmp_path / "sim", f"echo harmless; printf 'step 1 Tmax = 100.0\\nstep 2 Tmax = {bad}\\n' > log")
    command = {"run": "./sim {x}", "responses": {"T": {"file": "log", "regex": "Tmax = ([0-9.E+-]+)"}}}
    requirements = [{"response": "T", "above": 800, "max_plausibility": 0.01}]
    told = evprop("run", write_deck(tmp_path, {"command": command}, X, requirements=requirements), code=3).stderr
    assert "cannot read 'T' from log, line 2" in told
    assert f"| step 2 Tmax = {bad}" in told


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_calculix(tmp_path, evprop):
    write(tmp_path / "truss.inp.template", TRUSS)
    readings = {
        "block": {"after": "stresses", "column": 3, "take": "absmax"},
        "named": {"column": "sxx", "take": "absmax"},
        "first_step": {"after": "displacements", "column": 3, "take": "first"},
        "last_step": {"column": "vy"},
        "one_step": {"after": "for set TIP and time 0.1000000E+01", "column": "vy"},
        "reaction": {"after": "forces", "column": "fy", "take": "max"},
    }
    responses = {name: {"file": "truss.dat", **reading} for name, reading in readings.items()}
    command = {"run": "ccx truss", "templates": "truss.inp.template", "responses": responses}
    evprop("run", write_deck(tmp_path, {"command": command}, X), "-o", "r.json")
    # The bars, 1 m and 1.25 m long, carry 4/3 and 5/3 of the load.
    stress, sag = 4 / 3 * 1e4 / 1e-4, -1e4 * (16 / 9 + 25 / 9 * 1.25) / (2e11 * 1e-4)
    expected = {"block": stress, "named": stress, "first_step": sag, "last_step": sag / 10, "one_step": sag}
    found = extremes(tmp_path / "r.json")
    for name, value in {**expected, "reaction": 1e4}.items():
        assert found[name] == pytest.approx(sorted([value, 2 * value]), rel=1e-5), name
    command["responses"] = {"any": {"file": "truss.dat", "column": 3}}
    with pytest.raises(ModelError, match=r"(?s)truss\.dat, line \d+.*'after'.*for set"):
        values(write_deck(tmp_path, {"command": command}, X), [1])


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_a_transient_from_the_pages_that_ngspice_prints(tmp_path):
    write(tmp_path / "rc.cir.template", FILTER)
    times = [0, 5e-4, 1e-3, 3e-3]
    responses = {
        "out": {"column": "v(out)", "take": "all", "against": "time"},
        "drop": {"column": "v(in)-v(out)"},
        "current": {"column": "v1#branch", "take": "absmax"},
    }
    command = {"run": "ngspice -b rc.cir", "templates": "rc.cir.template", "responses": responses}
    deck = write_deck(tmp_path, {"command": command}, X, responses={"fields": {"out": {"coordinates": times}}})
    expected = [*(2 - 2 * math.exp(-t / 1e-3) for t in times), 2 * math.exp(-3), 2e-3]
    assert values(deck, [2])[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("reading", "fields", "message"),
    [
        ({"column": 2, "take": "all"}, {}, "give the response's coordinates"),
        ({"column": 2, "against": 1}, {}, "give the response's coordinates"),
        ({"column": 2, "take": "max"}, {"T": {"length": 3}}, "a field takes all its numbers"),
        ({"regex": "T", "against": 1}, {"T": {"length": 3}}, "'against' goes with 'column' or 'json'"),
    ],
)
def test_a_reading_must_have_the_shape_of_its_response(tmp_path, reading, fields, message):
    interface = {"command": {"run": "echo {x}", "responses": {"T": reading}}}
    with pytest.raises(DeckError, match=message):
        values(write_deck(tmp_path, interface, X, responses={"fields": fields}), [1])


def test_a_wildcard_must_fit_one_file(tmp_path):
    for name in ("post/9/p", "post/10/p", "u[1].txt", "evprop.stdout"):
        write(tmp_path / name, "5")

    def read(pattern):
        return Readings(["p"], {"p": Reading(file=pattern)}).read(tmp_path, "evprop.stdout")

    assert read("post/??/p") == read("u[1].txt") == read("*") == read("**/9/p") == [5]
    with pytest.raises(Fault, match=r"2 files match post/\*/p \(post/10/p, post/9/p\)"):
        read("post/*/p")
    with pytest.raises(Fault, match=r"wrote no file post/\*/U"):
        read("post/*/U")
