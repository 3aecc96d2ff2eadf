"""What refuses --resume: every file that the model is seen to depend on, and nothing else."""

import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
from wrapping import calls, doubling, evaluator_of, script, values, write, write_deck

from evprop.api import SetupError
from evprop.models.python.pickling import function_digest

FILES = {
    "in.dat": "{x}\n",
    "data/table": "1\n",
    "inner.sh": 'echo 1 > "${2:-/dev/stdout}"\n',
    "main.py": "import helper\nprint(1)\n",
    "helper.py": "from parts import part\n",
    "parts/__init__.py": "",
    "parts/part.py": "from . import deep\n",
    "parts/deep.py": "",
    "model.py": "def f(x):\n    import helper\n    return x\n",
    "parts/__main__.py": "import sys\nprint(1, file=open(sys.argv[2], 'w') if sys.argv[1:] else None)\n",
    "data/run.sh": 'echo 1 > "$2"\n',
    "fill.sh": 'cat template.in in.dat > /dev/null; echo 1 > "$2"\n',
    "template.in": "X\n",
    "far.py": "import sys, os\nsys.path.append(os.path.dirname(__file__) + '/lib')\nimport tool\nprint(1)\n",
    "lib/tool.py": "",
    "../beside/library.py": "",
    "../beside/table": "1\n",
    "../beside/plugin.py": "",
    "../beside/steel.inp": "*ELASTIC\n",
    "../bin/tool": "#!/bin/sh\necho 1\n",
    "../on path/far_away.py": "",
    "sibling.py": "import sys, pathlib\nsys.path.insert(0, str(pathlib.Path(__file__).parents[1] / 'beside'))\n"
    "def f(x):\n    import library\n    return x\nprint(1)\n",
    "environment.py": "import far_away\nprint(1)\n",
    "opens.py": "import os, runpy\nplace = os.path.dirname(__file__) + '/../be' + 'side/'\n"
    "def f(x):\n    runpy.run_path(place + 'plugin.py')\n    return x * len(open(place + 'table').read(1))\n",
    "calls.sh": 'tool > "$2"\n',
    "frame.inp": "{x}\n*INCLUDE, INPUT=../beside/steel.inp\n",
    "reads.sh": 'cat data/* > /dev/null; echo 1 > "$2"\n',
}


@pytest.mark.parametrize(
    ("interface", "edited"),
    [
        ({"command": {"run": "cat in.dat", "templates": "in.dat"}}, "in.dat"),
        ({"command": {"run": "cat data/table"}}, "data/table"),
        ({"command": {"run": "cat data/*", "copy_files": "data"}}, "data/table"),
        ({"command": {"run": "cat data/*", "link_files": "data"}}, "data/table"),
        ({"command": {"run": "echo 1"}, "depends_on": "data"}, "data/table"),
        ({"command": {"run": f"{sys.executable} main.py"}}, "parts/deep.py"),
        ({"fork": {"analysis_drivers": "outer"}}, "inner.sh"),
        ({"system": {"analysis_drivers": "true", "output_filter": "sh inner.sh"}}, "inner.sh"),
        ({"fork": {"analysis_drivers": "sh inner.sh", "work_directory": {"link_files": "*.sh"}}}, "inner.sh"),
        ({"command": {"run": f"{sys.executable} -m parts"}}, "parts/__main__.py"),
        ({"command": {"run": [sys.executable, "-c", "import os, helper; print(1)"]}}, "parts/deep.py"),
        ({"command": {"run": f"{sys.executable} far.py"}}, "lib/tool.py"),
        ({"fork": {"analysis_drivers": f"{sys.executable} -m parts"}}, "parts/__main__.py"),
        ({"system": {"analysis_drivers": "cd data && sh run.sh"}}, "data/run.sh"),
        ({"fork": {"analysis_drivers": "sh fill.sh"}}, "template.in"),
        ({"fork": {"analysis_drivers": "sh fill.sh"}}, "in.dat"),
        ({"python": "model.py:f", "store": True}, "model.py"),
        ({"python": "model:f", "store": True, "timeout": 100}, "parts/deep.py"),
        ({"python": "sibling.py:f", "store": True}, "../beside/library.py"),
        ({"command": {"run": f"{sys.executable} sibling.py"}}, "../beside/library.py"),
        ({"command": {"run": f"{sys.executable} environment.py"}}, "../on path/far_away.py"),
        ({"python": "opens.py:f", "store": True}, "../beside/plugin.py"),
        ({"python": "opens.py:f", "store": True, "timeout": 100}, "../beside/table"),
        ({"fork": {"analysis_drivers": "sh calls.sh"}}, "../bin/tool"),
        ({"command": {"run": "tool"}}, "../bin/tool"),
        ({"command": {"run": "cat $TABLES/table"}}, "../beside/table"),
        ({"command": {"run": "echo 1", "templates": "frame.inp"}}, "../beside/steel.inp"),
        ({"fork": {"analysis_drivers": "sh reads.sh"}}, "data/table"),
        ({"command": {"run": "echo 1", "copy_files": "case"}}, "case/linked/table"),
        ({"command": {"run": "date >> case/log; echo 1", "link_files": "case"}}, "case/linked/table"),
    ],
)
def test_every_file_of_the_model_is_watched(tmp_path, monkeypatch, interface, edited):
    folder = tmp_path / "study"
    for name, text in FILES.items():
        write(Path(os.path.normpath(folder / name)), text).chmod(0o755)
    script(folder / "outer", '. "$(dirname "$0")/inner.sh"')
    write(folder / "case/log", "")
    (folder / "case/linked").symlink_to(tmp_path / "beside")
    (folder / "case/circle").symlink_to(".")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "on path"))
    monkeypatch.syspath_prepend(tmp_path / "on path")
    monkeypatch.setenv("TABLES", str(tmp_path / "beside"))
    deck, path = write_deck(folder, interface), folder / edited
    values(deck, [1])
    original = path.read_text()
    path.write_text(f"# a comment\n\n{original}" if edited.endswith(".py") else original)
    with evaluator_of(deck, resume=True) as evaluator:
        assert (evaluator.values(np.array([[1.0]])).item(), evaluator.reused) == (1, 1)
    path.write_text(f"{original}\nedited = 1")
    with pytest.raises(SetupError, match=f"cannot resume: .*{edited.removeprefix('..')} changed"):
        values(deck, [1], resume=True)


def test_a_helper_beside_the_models_folder(tmp_path, evprop):
    path = 'sys.path.insert(0, str(pathlib.Path(__file__).resolve().parent.parent / "lib"))'
    write(tmp_path / "case/m.py", f"import sys, pathlib\n{path}\nimport helper\ndef f(x): return helper.K * x")
    deck = write_deck(tmp_path / "case", {"python": "m.py:f", "store": True})
    write(tmp_path / "lib/helper.py", "K = 1")
    assert values(deck, [2]) == [[2]]
    write(tmp_path / "lib/helper.py", "K = 5")
    assert "lib/helper.py changed" in evprop("run", deck, "--resume", code=2).stderr
    assert values(deck, [2]) == [[10]], "this process must not go on with the helper that it imported before"


def test_a_library_found_in_another_folder_is_compared_with_the_one_before(tmp_path, monkeypatch):
    write(tmp_path / "study/main.py", "import elsewhere\nprint(elsewhere.K)")
    deck = write_deck(tmp_path / "study", {"command": {"run": f"{sys.executable} main.py"}})

    def resumed_with(folder, factor):
        write(tmp_path / folder / "elsewhere.py", f"K = {factor}")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / folder))
        monkeypatch.syspath_prepend(tmp_path / folder)
        return values(deck, [1], resume=True)

    assert resumed_with("first", 3) == resumed_with("copy", 3) == [[3]]
    with pytest.raises(SetupError, match=r"other/elsewhere\.py changed"):
        resumed_with("other", 4)


STUDY = """
    import dataclasses, functools, evprop
    @dataclasses.dataclass
    class Material:
        factor: float = 2
    @functools.cache
    def offset(): return 0
    def f(x):
        return Material().factor * x + offset() if "a" in {"a", "b", "c"} else 0
    deck = {"method": {"global_evidence": {"solver": "vertex"}},
            "variables": {"continuous_interval_uncertain": {"x": [1, 2]}},
            "interface": {"python": f, "store": True}}
    print(evprop.run(deck, resume=True).evaluations.reused)
"""


def test_a_script_that_defines_its_function_resumes_after_a_comment(tmp_path):
    def run(text):
        path = write(tmp_path / "study.py", text)
        return subprocess.run([sys.executable, path], cwd=tmp_path, capture_output=True, text=True)

    assert run(STUDY).stdout == "0\n"
    assert run(f"    # a comment\n{STUDY}    levels = 3").stdout == "2\n"
    assert "python.function changed" in run(STUDY.replace("return 0", "return 1")).stderr


@pytest.mark.parametrize("edit", [("= 2", "= 3"), ("* x", "+ x"), ('"b"', '"d"'), ("f(x)", "f(x, y=1)")])
def test_what_a_function_refers_to_is_part_of_it(edit):
    def digest(text):
        names = {"__name__": "__main__"}
        exec(dedent(text).partition("deck =")[0], names)
        return function_digest(names["f"])[0]

    assert digest(STUDY) == digest(f"\n\n{STUDY}") != digest(STUDY.replace(*edit))


def test_files_that_the_model_writes_do_not_refuse_resume(tmp_path):
    script(tmp_path / "driver", 'echo "echo $$ > $3" > job.sh; sh job.sh; echo ran >> "$1"')
    write(tmp_path / "job.sh", ""), write(tmp_path / "log", "")
    deck = write_deck(tmp_path, {"fork": {"analysis_drivers": "driver log"}})
    assert values(deck, [1, 2]) == values(deck, [1, 2], resume=True)


def test_data_that_a_script_reads_counts_unless_the_deck_says_otherwise(tmp_path):
    script(tmp_path / "driver", '[ -e never ] && echo ran >> log; cp table "$2"')
    write(tmp_path / "table", "1"), write(tmp_path / "log", "")
    interface, told = {"fork": {"analysis_drivers": "driver"}}, []
    values(write_deck(tmp_path, interface), [1])
    write(tmp_path / "log", "a failure was logged")
    values(write_deck(tmp_path, interface), [2], resume=True, told=told)
    assert not told
    write(tmp_path / "table", "2")
    with pytest.raises(SetupError, match=r"table changed.*independent_of"):
        values(write_deck(tmp_path, interface), [1], resume=True)
    assert values(write_deck(tmp_path, interface | {"independent_of": "tab*"}), [1], resume=True) == [[1]]


def test_a_data_file_that_is_gone_earns_a_warning_and_a_new_copied_one_a_refusal(tmp_path):
    script(tmp_path / "solver", f'cat "{tmp_path}/switch" > /dev/null; echo 1')
    write(tmp_path / "switch", "on"), write(tmp_path / "case/a", "")
    deck, told = write_deck(tmp_path, {"command": {"run": "./solver {x}", "copy_files": "case"}}), []
    values(deck, [1])
    (tmp_path / "switch").unlink()
    values(deck, [1], resume=True, told=told)
    assert "switch is gone. The stored evaluations are reused" in told[0]
    write(tmp_path / "case/b", "")
    with pytest.raises(SetupError, match="case changed"):
        values(deck, [1], resume=True)


def test_files_that_a_function_writes_and_reads_back_do_not_count(tmp_path):
    body = "(here / 'a').write_text(str(x)); os.system(f'cd {here}; cp a b'); return float((here / 'b').read_text())"
    write(tmp_path / "model.py", f"import os, pathlib\nhere = pathlib.Path(__file__).parent\ndef f(x): {body}")
    deck = write_deck(tmp_path, {"python": "model.py:f", "store": True})
    values(deck, [1, 2, 3])
    with evaluator_of(deck, resume=True) as evaluator:
        assert (evaluator.values(np.c_[[1.0, 4]]).tolist(), evaluator.reused) == ([[1], [4]], 1)


def test_a_program_edited_during_the_run_is_told(tmp_path):
    told = []
    with evaluator_of(write_deck(tmp_path, doubling(tmp_path)), told=told) as evaluator:
        evaluator.values(np.array([[1.0]]))
        doubling(tmp_path, "x=1")
    assert told == ["solver changed during the run, so the result may mix two versions of the model"]


def test_the_deck_is_not_one_of_the_models_files(tmp_path):
    interface = {"command": doubling(tmp_path, ": see deck.yaml")["command"] | {"copy_files": "*.yaml"}}
    values(write_deck(tmp_path, interface), [1])
    values(write_deck(tmp_path, interface, {"x": [0, 9]}), [1], resume=True)
    assert calls(tmp_path) == [1]
