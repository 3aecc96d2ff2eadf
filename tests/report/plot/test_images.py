import re
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from pictures import AWKWARD, HOSTILE, PLAIN, awkward, beam, identity, least_fields, measures, scale, stored
from studies import save

from evprop.report.files import OutputError
from evprop.report.plot.fonts import fonts_for
from evprop.report.plot.images import write_plot
from evprop.report.plot.shapes import COLOURS

pytestmark = pytest.mark.filterwarnings("error")


def svg(result, folder):
    write_plot(result, folder / "plot.svg")
    return ElementTree.parse(folder / "plot.svg").getroot()


def texts(root):
    return [text.text for text in root.iterfind(".//{*}text")]


def reader(root, axis):
    ticks = [group for group in root.iterfind(".//{*}g") if group.get("id", "").startswith(f"{axis}tick")]
    return scale([(float(tick.find(".//{*}use").get(axis)), tick.find(".//{*}text").text) for tick in ticks])


def corners(root, style):
    """Those of the first path on the axes with this style."""
    path = next(p for p in root.iterfind(".//{*}g[@id='axes_1']//{*}path") if style in p.get("style", ""))
    return np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2)


@pytest.mark.parametrize("distribution", ["cumulative", "complementary"])
def test_the_curves_read_against_the_ticks_are_bel_and_pl(distribution, tmp_path):
    root = svg(identity(PLAIN, distribution=distribution), tmp_path)
    across, up = reader(root, "x"), reader(root, "y")
    for k, measure in enumerate(("belief", "plausibility")):
        points = corners(root, f"stroke: {COLOURS[measure]}")
        treads = [(a, b) for a, b in pairwise(points) if b[0] > a[0]]
        assert [across(a[0]) for a, _ in treads[1:]] == pytest.approx([0, 1, 2, 3, 5], abs=1e-5)
        for a, b in treads:
            expected = measures(PLAIN, across((a[0] + b[0]) / 2), distribution == "complementary")[k]
            assert (up(a[1]), up(b[1])) == pytest.approx((expected, expected), abs=1e-5)


def test_the_shaded_pixels_cover_the_area_between_the_curves(tmp_path):
    write_plot(identity(PLAIN), tmp_path / "plot.png")
    shaded = np.abs(imread(tmp_path / "plot.png")[..., :3] - to_rgb(COLOURS["band"])).max(axis=2) < 0.002
    rows, columns = np.flatnonzero(shaded.sum(axis=1) > 50), np.flatnonzero(shaded.sum(axis=0) > 50)
    area = sum((high - low) * mass for low, high, mass in PLAIN)
    assert shaded.sum() / (np.ptp(rows) * np.ptp(columns)) == pytest.approx(area / 5, rel=0.06)  # less the lines


def test_a_range_is_a_bar(tmp_path):
    root = svg(identity(PLAIN, "x - 1", name="global_interval_est"), tmp_path)
    bar = reader(root, "x")(corners(root, f"fill: {COLOURS['band']}")[:, 0])
    assert (bar.min(), bar.max()) == pytest.approx((-1, 4), abs=1e-5)
    assert "y in [-1, 4]" in texts(root)


@pytest.mark.parametrize("ending", ["png", "svg", "pdf"])
def test_the_bytes_depend_on_the_result_alone(ending, tmp_path, monkeypatch):
    result = identity(PLAIN, response_levels=[1.5])
    write_plot(result, tmp_path / f"first.{ending}")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        write_plot(stored(result, tmp_path), tmp_path / f"second.{ending}")
        assert matplotlib.rcParams["font.size"] == 30
    assert (tmp_path / f"first.{ending}").read_bytes() == (tmp_path / f"second.{ending}").read_bytes()


@pytest.mark.parametrize("case", [case for case in AWKWARD if case not in ("unconverged", "partly unbounded")])
def test_awkward_results_stay_inside_the_picture(case, tmp_path):
    write_plot(stored(awkward(case), tmp_path), tmp_path / "plot.png")
    ink = imread(tmp_path / "plot.png")[..., :3].min(axis=2) < 0.9
    assert ink.mean() > 0.005
    assert not (ink[[0, -1]].any() or ink[:, [0, -1]].any())


def test_names_stay_text(tmp_path, caplog):
    root = svg(awkward("hostile"), tmp_path)
    written = "".join("".join(texts(root)).split())
    for name in HOSTILE:
        assert "".join(f"FAIL: {name}: Pl({name} > 1)".split()) in written
    assert root.find(".//{*}script") is None
    assert not caplog.records


def test_a_character_that_no_font_has_is_spelt_out():
    assert fonts_for("σ\U0003fffd").legible("σ\U0003fffd") == "σ[U+3FFFD]"


def test_a_picture_owns_up_to_not_converging(tmp_path):
    assert "NOT CONVERGED" in " ".join(texts(svg(awkward("unconverged"), tmp_path)))


def test_the_least_stored_result_is_drawn_from_its_cells(tmp_path):
    result = identity(PLAIN)
    whole = corners(svg(result, tmp_path), f"stroke: {COLOURS['belief']}")
    least = corners(svg(stored(result, tmp_path, least_fields), tmp_path), f"stroke: {COLOURS['belief']}")
    assert least[:, 0] == pytest.approx(whole[:, 0])


def test_many_responses_fill_columns_or_pages(tmp_path):
    root = svg(identity(PLAIN, {f"y{k}": f"x + {k}" for k in range(8)}), tmp_path)
    _, _, width, height = map(float, root.get("viewBox").split())
    assert height < 2 * width
    assert {f"P(y{k} <= z)" for k in range(8)} <= set(texts(root))
    write_plot(awkward("magnitudes"), tmp_path / "plot.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "plot.pdf").read_bytes())) == 2


def test_a_missing_folder_is_explained(tmp_path):
    with pytest.raises(OutputError, match="cannot write"):
        write_plot(identity(PLAIN), tmp_path / "nowhere" / "plot.png")


def test_the_command_draws_a_stored_result(evprop, tmp_path):
    save(tmp_path / "beam.json", beam().to_dict())
    evprop("report", "beam.json", "-o", "beam.SVG")
    assert "Upper tail: P(stress > z), log scale" in texts(ElementTree.parse(tmp_path / "beam.SVG"))
