"""The Python interface, as a notebook uses it."""

import base64
import copy
import csv
import json
import math
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from curves import cooled, cooling
from nbclient import NotebookClient
from studies import EXAMPLES, deck, save

import evprop


def test_the_example_runs_in_a_real_kernel(tmp_path, monkeypatch):
    # The kernel named python3 may belong to another installation.
    (tmp_path / "kernels/own").mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    save(tmp_path / "kernels/own/kernel.json", {"argv": argv, "display_name": "own", "language": "python"})
    for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.read(EXAMPLES / "notebook/cooling.ipynb", as_version=4)
    NotebookClient(notebook, kernel_name="own", timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.output_type for output in outputs] == ["execute_result"] * 4
    result, table, figure, ranking = (output.data for output in outputs)
    assert "PASS: 1 of 1 requirement met" in result["text/html"]
    assert "range-ribbon" in result["text/html"]
    assert f"T in [{20 + 70 * math.exp(-3):.6g}, 100]" in result["text/plain"]
    assert len(result["text/plain"]) < 250
    # 20 + 80 exp(-k t) falls to 60 at t = 4.6 for k = 0.15, and at t = 6.9 for k = 0.1.
    assert [line.split()[-1] for line in table["text/plain"].splitlines()[2:]] == [
        "1.0",
        "1.0",
        "1.0",
        "0.3",
        "0.0",
        "0.0",
    ]
    assert base64.b64decode(figure["image/png"]).startswith(b"\x89PNG")
    assert "Area removed by knowing one variable" in ranking["text/html"]
    assert "k for T, k for final" in ranking["text/plain"]


def test_arrays_stand_wherever_lists_do():
    def content(array):
        elements = [
            {"interval": array([0, 1]), "bpa": array([0.1])[0]},
            {"interval": array([0.5, 2]), "bpa": array([0.9])[0]},
        ]
        sets = {"discrete_uncertain_set": {"s": [{"values": np.array(["a", "b"]), "bpa": np.int64(1)}]}}
        levels = {"response_levels": {np.str_("y"): array([0.3, 1.1])}, "probability_levels": array([0.1])}
        return deck('x + (s == "b")', {"x": elements}, variables=sets, solver="vertex", seed=np.int64(3), **levels)

    for array in (list, np.array, lambda items: np.array(items, np.float32), pd.Series):
        rows = [tuple(row.values()) for row in evprop.run(content(array)).table()]
        assert rows == [
            ("y", "response_levels", 0.3, 0, 0.1),
            ("y", "response_levels", 1.1, 0, 1),
            ("y", "probability_levels", 0.1, 2, 0),
        ]


def test_the_table_is_the_csv_and_a_loaded_result_is_the_same(tmp_path):
    files = [tmp_path / "r.json", tmp_path / "r.csv"]
    result = evprop.run(cooling(derived={"peak": "max(T)"}, response_levels=[60]) | {"environment": {"output": files}})
    written = list(csv.DictReader(files[1].read_text().splitlines()))
    assert [
        {key: "" if value is None else str(value) for key, value in row.items()} for row in result.table()
    ] == written
    assert pd.DataFrame(result.table())["plausibility"].dtype == float
    loaded = evprop.load(files[0])
    assert isinstance(loaded, evprop.Result)
    assert loaded.to_dict() == copy.deepcopy(result).to_dict() == json.loads(files[0].read_text())
    assert (loaded.table(), repr(loaded)) == (result.table(), str(result))


def test_mistakes_are_value_errors(tmp_path):
    with pytest.raises(ValueError, match="not the result of a run"):
        evprop.load(save(tmp_path / "deck.json", cooling()))
    with pytest.raises(ValueError, match="there is no response 't'; did you mean 'T'"):
        cooled().plot("t")
    with pytest.raises(ValueError, match="no focal element of 'A' holds '90'"):
        evprop.sensitivity(cooling(), pinch={"A": 90})


def test_sensitivity_takes_the_choices_of_the_command():
    content = deck(
        "x + y",
        {"x": [0, 3], "y": [{"interval": [0, 2], "bpa": 0.5}, {"interval": [0, 1], "bpa": 0.5}]},
        solver="vertex",
    )
    ranking = evprop.sensitivity(content, pinch={"x": np.float64(1)}, element={"y": 2}).responses["y"]
    assert ranking.area == 4.5
    assert [(p.variable, p.pinched_to.interval, p.area) for p in ranking.pinchings] == [
        ("x", (1, 1), 1.5),
        ("y", (0, 1), 4),
    ]
