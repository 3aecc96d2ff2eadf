import csv

from studies import deck, intervals, save

import evprop
from evprop.report.csv_files import write_cells


def test_cells_of_only_some_inputs_leave_the_others_blank(tmp_path):
    inputs = {f"x{j}": intervals((j, j + 1, 0.25), (j + 1, j + 3, 0.75)) for j in range(30)}
    result = evprop.run(deck({"a": "x1", "b": "x2 - x3"}, inputs, response_levels=[0]))
    for each in (result, evprop.load(save(tmp_path / "r.json", result.to_dict()))):
        write_cells(each, tmp_path / "cells.csv")
        rows = [
            {k: v for k, v in row.items() if v}
            for row in csv.DictReader((tmp_path / "cells.csv").read_text().splitlines())
        ]
        assert [row["response"] for row in rows] == list("aabbbb")
        ends = {
            "min": "2.0",
            "max": "4.0",
            "x1 lower": "2.0",
            "x1 upper": "4.0",
            "x1 at min": "2.0",
            "x1 at max": "4.0",
        }
        assert rows[1] == {"response": "a", "cell": "2", "bpa": "0.75", **ends}
        assert [rows[3][key] for key in ("min", "x2 lower", "x3 upper", "x3 at min")] == ["-4.0", "2.0", "6.0", "6.0"]
