import math
import re
import shutil
import subprocess
import sys
from statistics import NormalDist

import pytest
from curves import TIMES, awkward_fields, cooled, cooling_bounds
from pictures import (
    AWKWARD,
    HOSTILE,
    PLAIN,
    TAILED,
    awkward,
    beam,
    identity,
    least_fields,
    measures,
    run,
    scale,
    stored,
)
from playwright.sync_api import sync_playwright
from studies import deck, intervals, save

from evprop.report.html.page import write_html

DESKTOP, PHONE = 1200, 360
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
TICKS = """(drawing, kind) => [...drawing.querySelectorAll(`.${kind}-tick`)].map(text => {
    const box = text.getBoundingClientRect();
    return [kind == "x" ? box.x + box.width / 2 : box.y + box.height / 2, text.textContent];
})"""
# The top and bottom of the shading in one column of the screen, found by asking the browser.
SHADED = """(band, x) => {
    const box = band.getBoundingClientRect(), inverse = band.getScreenCTM().inverse(), held = [];
    for (let y = box.top; y <= box.bottom; y += 0.1)
        if (band.isPointInFill(new DOMPoint(x, y).matrixTransform(inverse))) held.push(y);
    return [held.at(-1), held[0]];
}"""
MARKUP = "all => all.map(element => element.outerHTML)"
CRAMPED = """() => [...document.querySelectorAll("svg.plot")].flatMap(plot => {
    const boxes = [...plot.querySelectorAll(".x-tick")].map(text => [text, text.getBoundingClientRect()]);
    return boxes.filter(([, box], i) =>
        box.height < 11 || box.left < (i ? boxes[i - 1][1].right : 0) || box.right > innerWidth
    ).map(([text]) => text.textContent);
})"""


@pytest.fixture(scope="module")
def tab():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH, so the page is not tested in a browser")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=OFFLINE).new_page(bypass_csp=True)
        events = []
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(str(error)))
        yield page, events


@pytest.fixture
def show(tab, tmp_path):
    """Open a result's page. With its content policy off, it must still ask for nothing and run nothing."""
    (page, events), path = tab, tmp_path / "report.html"
    events.clear()

    def opened(result, width=DESKTOP):
        write_html(result, path)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        assert page.locator("script, img, iframe, link, [src], [href]").count() == 0
        return page

    yield opened
    assert events == [path.as_uri()]


def shading(drawing, z, log=False, shape="path.band"):
    """The lower and upper edge of the band at z, read against the tick labels."""
    across, up = scale(drawing.evaluate(TICKS, "x")), scale(drawing.evaluate(TICKS, "y"), log)
    x = (z - across(0)) / (across(1) - across(0))
    return [up(y) for y in drawing.locator(shape).evaluate(SHADED, x)]


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
@pytest.mark.parametrize("distribution", ["cumulative", "complementary"])
def test_the_band_read_against_the_ticks_lies_between_bel_and_pl(show, distribution, width):
    panel = show(identity(PLAIN, distribution=distribution), width).locator(".panel")
    for z in (0.5, 1.5, 2.5, 4):
        assert shading(panel, z) == pytest.approx(measures(PLAIN, z, distribution == "complementary"), abs=0.01)


def test_the_tail_shows_the_requirement_and_what_breaks_it(show):
    page = show(identity(TAILED, requirements=[{"response": "y", "above": 6, "max_plausibility": 0.0005}]))
    tail = page.locator(".panel.tail")
    assert shading(tail, 6.5, log=True)[1] == pytest.approx(0.0011, rel=0.05)
    assert shading(tail, 3.5, log=True) == pytest.approx([0.001, 1], rel=0.05)
    corner = tail.locator(".fail .ruled-out").bounding_box()
    assert scale(tail.evaluate(TICKS, "x"))(corner["x"]) == pytest.approx(6, abs=0.03)
    assert scale(tail.evaluate(TICKS, "y"), True)(corner["y"] + corner["height"]) == pytest.approx(0.0005, rel=0.05)
    assert page.locator(".headline").all_inner_texts() == ["FAIL: 1 of 1 requirement not met"]


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_results_fit_a_desktop_and_a_phone(show, case, tmp_path):
    page = show(stored(awkward(case), tmp_path))
    for width in (DESKTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CRAMPED) == []
    assert page.locator("figure").count() == len(awkward(case).responses)
    assert not re.search(r"\bnan\b|\bNone\b", "".join(page.locator("figure, .input").evaluate_all(MARKUP)))


def test_names_stay_text(show):
    page = show(awkward("hostile"))
    assert page.locator(".response h2 bdi").all_inner_texts() == list(HOSTILE)
    assert page.locator(".input h3").all_inner_texts() == ["x", *HOSTILE[:2]]
    assert page.locator("#verdicts td.beneath").all_inner_texts()[:6] == [f"{n}: Pl({n} > 1) <= 0.5" for n in HOSTILE]
    assert HOSTILE[0] in page.locator("#cells td .attained").all_inner_texts()
    assert page.title() == "Belief and plausibility"


def test_not_converging_is_the_first_thing_seen(show):
    page = show(awkward("unconverged"), PHONE)
    first = page.locator(".headline").first
    assert first.inner_text().startswith("NOT CONVERGED")
    assert first.bounding_box()["y"] < 200
    assert "PASS" not in page.inner_text("body")


def test_the_beam_reads_in_order_and_prints_on_a_few_pages(show):
    page = show(beam())
    sections = page.locator("section").evaluate_all("all => all.map(section => section.id)")
    assert sections == ["verdicts", "response-1", "response-2", "evidence", "cells", "method"]
    assert page.inner_text(".headline") == "PASS: 2 of 2 requirements met"
    # Stress rises with both loads and falls with both sizes.
    stress = 600 * (1300 / (2.55 * 3.85**2) + 700 / (2.55**2 * 3.85))
    worst = page.locator("#cells table").first.locator("td:nth-child(2) .attained").all_inner_texts()
    assert worst[:3] + worst[4:] == [f"{stress:.1f}", "2.55", "3.85", "700", "1300"]
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5


def test_failures_are_told(show):
    page = show(awkward("partly unbounded"))
    assert "1 evaluation failed" in page.inner_text(".warning")
    assert "At x = 0:" in page.inner_text("#failures")


def test_each_kind_of_evidence_is_drawn(show):
    variables = {
        "normal_uncertain": {"n": {"mean": [0, 1], "std_deviation": 1, "slices": 1000}},
        "fuzzy_uncertain": {"f": {"support": [0, 6], "core": [2, 4], "slices": 1000}},
        "discrete_uncertain_set": {"s": [{"values": [k], "bpa": (k + 1) / 78} for k in range(12)]},
    }
    result = run(deck("x + n + f + s", {"x": intervals(*PLAIN)}, variables=variables, solver="vertex", cell_samples=20))
    page = show(result, PHONE)
    x, normal, fuzzy, sets = (page.locator(f".input:has(h3:text-is('{name}'))") for name in "xnfs")
    across = scale(x.evaluate(TICKS, "x"))
    ends = x.locator(".end").evaluate_all("all => all.map(end => end.getBoundingClientRect().x)")
    assert list(map(across, ends)) == pytest.approx([0, 2, 1, 3, 2, 5], abs=0.03)
    assert shading(normal, 0.5) == pytest.approx([NormalDist().cdf(-0.5), NormalDist().cdf(0.5)], abs=0.05)
    assert [shading(fuzzy, z)[1] for z in (1, 3, 5.5)] == pytest.approx([0.5, 1, 0.25], abs=0.04)
    assert sets.locator(".element").first.inner_text().split() == ["{11}", f"{12 / 78:.4}"]
    assert f"the others have mass {3 / 78:.4}" in sets.inner_text()


def test_the_least_stored_result_claims_no_more_than_it_knows(show, tmp_path):
    page = show(stored(identity(PLAIN), tmp_path, least_fields))
    assert shading(page.locator(".panel"), 1.5) == pytest.approx([0, 0.75], abs=0.01)
    assert page.locator("dt").all_inner_texts() == ["Evaluations"]


def test_a_quarter_of_a_million_cells_give_a_small_page(tmp_path):
    normals = {name: {"mean": 0, "std_deviation": 1, "slices": 500} for name in "ab"}
    result = run(deck("a + exp(b / 2)", variables={"normal_uncertain": normals}, solver="vertex"))
    for drawn in (result, stored(result, tmp_path)):
        write_html(drawn, tmp_path / "report.html")
        assert (tmp_path / "report.html").stat().st_size < 100_000


def test_the_page_needs_no_extra(tmp_path):
    save(tmp_path / "beam.json", beam().to_dict())
    program = "import sys; sys.modules['matplotlib'] = None; from evprop.cli.main import main; main()"
    subprocess.run([sys.executable, "-c", program, "report", "beam.json", "-o", "beam.html"], cwd=tmp_path, check=True)
    write_html(beam(), tmp_path / "direct.html")
    assert (tmp_path / "beam.html").read_bytes() == (tmp_path / "direct.html").read_bytes()


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_bands_of_a_field_read_against_the_ticks(show, width):
    band, level = show(cooled(), width).locator(".field .panel").all()
    low, high = cooling_bounds(TIMES)
    for i in (2, 4):
        assert shading(band, TIMES[i], shape=".ribbon.range-ribbon .area") == pytest.approx(
            [low[1, i], high[0, i]], abs=0.5
        )
        assert shading(band, TIMES[i], shape=".ribbon.quantile-ribbon .area") == pytest.approx(
            [low[0, i], high[0, i]], abs=0.5
        )
    assert shading(level, 5, shape=".area") == pytest.approx([0.4, 1], abs=0.02)


def test_awkward_fields_fit_a_phone(show):
    page = show(awkward_fields(), PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert page.evaluate(CRAMPED) == []
    assert min(page.locator(".field .y-tick").evaluate_all("all => all.map(t => t.getBoundingClientRect().left)")) >= 0
    assert page.locator("figure").count() == 4


def test_in_a_notebook_the_result_has_its_own_style_and_leaves_that_of_the_rest(tab):
    page, _ = tab
    page.set_content(f"<h2 id='theirs'>Notes</h2>{cooled()._repr_html_()}")
    rule = "heading => getComputedStyle(heading).borderBottomWidth"
    assert [heading.evaluate(rule) for heading in page.locator("h2").all()] == ["0px", "2px"]
    assert page.evaluate("getComputedStyle(document.body).maxWidth") == "none"
    assert shading(page.locator(".panel").first, 5, shape=".ribbon.range-ribbon .area") == pytest.approx(
        [20 + 70 * math.exp(-1.5), 20 + 80 * math.exp(-0.5)], abs=0.5
    )
