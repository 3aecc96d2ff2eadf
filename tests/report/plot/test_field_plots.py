"""The picture of a field in the terminal and in images. That on the page is tested in the browser."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from curves import TIMES, awkward_fields, cooled, cooling, cooling_bounds
from pictures import scale
from rich.console import Console

import evprop
from evprop.report.plot.field_characters import field_text_plot
from evprop.report.plot.fields import field_picture
from evprop.report.plot.images import write_plot


def characters(result, name, width=78, ascii_only=False):
    console = Console(width=width)
    with console.capture() as captured:
        console.print(field_text_plot(result, name, width, ascii_only=ascii_only))
    return captured.get().splitlines()


def test_the_characters_read_against_the_ticks_give_the_bands():
    lines = characters(cooled(), "T")
    foot = next(i for i, line in enumerate(lines) if "└" in line)
    columns = [found.start() for found in re.finditer("┬", lines[foot])]
    rows, labels = np.transpose([(i, float(line.split("┤")[0])) for i, line in enumerate(lines[:foot]) if "┤" in line])
    up = np.polynomial.Polynomial.fit(rows, labels, 1)
    low, high = cooling_bounds(TIMES)
    for column, t in zip(columns, map(float, lines[foot + 1].split()), strict=True):
        for glyphs, cells in (("░▒", slice(None)), ("▒", slice(1))):
            painted = [i for i in range(1, foot) if lines[i].ljust(78)[column] in glyphs]
            expected = [np.interp(t, TIMES, ends) for ends in (high[cells].max(axis=0), low[cells].min(axis=0))]
            assert [up(painted[0]), up(painted[-1])] == pytest.approx(expected, abs=abs(up(1) - up(0)))


def test_the_image_read_against_the_ticks_gives_the_range_and_pl(tmp_path):
    write_plot(cooled(), tmp_path / "plot.svg")
    root = ElementTree.parse(tmp_path / "plot.svg").getroot()

    def read(panel, style):
        axes, reader = root.find(f".//{{*}}g[@id='axes_{panel}']"), []
        for axis in "xy":
            ticks = [group for group in axes.iterfind(".//{*}g") if group.get("id", "").startswith(f"{axis}tick")]
            reader.append(scale([(float(t.find(".//{*}use").get(axis)), t.find(".//{*}text").text) for t in ticks]))
        for path in axes.iterfind(".//{*}path[@style]"):
            if style in path.get("style"):
                x, y = np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2).T
                assert reader[0](x) == pytest.approx(TIMES, abs=1e-4)
                yield reader[1](y)

    low, high = cooling_bounds(TIMES)
    assert np.array([*read(1, "#5b6570; stroke-width: 0.9")]) == pytest.approx(np.array([low[1], high[0]]), abs=1e-3)
    assert np.array([*read(1, "stroke: #009e73; stroke-width: 0.9")]) == pytest.approx(
        np.array([low[0], high[0]]), abs=1e-3
    )
    assert next(read(2, "stroke: #d9730d")) == pytest.approx([0.6, 0.4] @ (low <= 60), abs=1e-5)


def test_a_peak_of_one_point_among_thousands_is_drawn():
    content = cooling({"length": 3000}, name="global_interval_est")
    content["method"]["global_interval_est"] = {"solver": "vertex"}
    content["interface"]["expression"]["T"] = "A * (time == 1234)"
    band = field_picture(evprop.run(content), "T", 60).panels[0]
    (ribbon,) = band.ribbons
    assert len(ribbon.x) <= 600
    assert ribbon.x[ribbon.high == band.y.at(80)] == pytest.approx(band.x.at(1234), abs=0.004)


def test_a_sweep_and_a_small_plausibility_get_log_axes():
    band, level = field_picture(awkward_fields(), "sweep", 60).panels
    assert [tick.label for tick in band.x.ticks] == ["0.01", "0.1", "1", "10", "100"]
    assert band.ribbons[0].x[::2] == pytest.approx([tick.at for tick in band.x.ticks])
    assert scale(level.y.ticks, log=True)(level.ribbons[0].high.max()) == pytest.approx(1e-4)


@pytest.mark.filterwarnings("error")
def test_awkward_fields_are_drawn(tmp_path):
    result = awkward_fields()
    for name in result.fields:
        lines = characters(result, name, 40, ascii_only=True)
        assert all(line.isascii() and len(line) <= 40 for line in lines)
        assert any("." in line.partition("|")[2] + line.partition("+")[2] for line in lines[1:])
    titles = [axes.get_title("left") for axes in result.plot().axes]
    assert titles == ["sweep", "P(sweep > 150), log scale", "lone", "far - 1e12", "$a$ <b>"]
