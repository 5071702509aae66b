"""The page in real Chromium, with the network blocked. Opening one is slow, so tests share them."""

import json
import os
import re
import shlex
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import csbench
from csbench._cli import main
from csbench._report import write_site
from csbench._store import folder
from csbench._store.frames import frame_of
from tests.host import helpers
from tests.host.report import made_up
from tests.host.report.made_up import HOSTILE, Method, results, three_methods
from tests.host.report.reading import EXACTLY, THREE_CLAIMS, rendered, with_claims

PATIENCE_MS = 60_000
SEARCH = {"n": [1000], "k": [10, 20, 100], "m": ["search"]}
DESKTOP, PHONE = ({"width": width, "height": 900} for width in (1400, 380))
# The pairs of visible texts in a chart that overlap, and the texts that run off its edge.
COLLISIONS = """() => [...document.querySelectorAll(".view svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text:not([opacity='0'])")]
    .filter((node) => node.textContent)
    .map((node) => [node.textContent, node.getBoundingClientRect()]);
  const apart = (a, b) => a.right <= b.left + 1 || a.bottom <= b.top + 1;
  return texts.flatMap(([text, box], i) => [
    ...(box.left < frame.left - 1 || box.right > frame.right + 1 ? [text] : []),
    ...texts.slice(0, i).filter(([, other]) => !apart(box, other) && !apart(other, box))
      .map(([other]) => `${text} and ${other}`),
  ]);
})"""


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        reason = "Chromium is not on PATH; install it to test the report in a browser"
        (pytest.fail if os.environ.get("CSBENCH_REQUIRE_BROWSER") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(browser, path, text=None):
    """A page in a tab of its own. The test fails on any request, dialog, warning or error."""
    if text is not None:
        path.write_text(text, "utf-8")
    page, complaints = browser.new_page(offline=True, viewport=DESKTOP), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("request", lambda request: complaints.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())
    yield settled(page)
    page.close()
    assert [text for text in complaints if not text.startswith(path.parent.as_uri())] == []


@pytest.fixture(scope="module")
def crowd():
    """Eleven methods, M0 the worst. M10 and M9 tie at K = 100, and M10 needs more than 16 bits."""
    methods = [Method(f"M{i}", 12 * 0.82**i, 10 ** (i % 4 - 4)) for i in range(11)]
    for method in methods[::2]:
        method.declared = {"told": []}
    methods[1].declared = {"added": True}
    run = results(methods, SEARCH, trials=8)
    is_replaced = (run.trials["method"] == "M10") & (run.trials["k"] == 100)
    copy = run.trials.query("method == 'M9' and k == 100").assign(method="M10")
    run.trials = pd.concat([run.trials[~is_replaced], copy], ignore_index=True)
    run.trials["m_limit"] = 1.2 * run.trials["k"]
    rounded = results([methods[i] for i in (0, 9, 10)], SEARCH | {"k": [10], "bits": [16]})
    rounded.trials.loc[rounded.trials["method"] == "M10", ["m", "m_budget"]] *= 2
    for method in run.record.suite.experiments[0].methods[2:5]:
        method.design.name = "sparse"
    return run, rounded


@pytest.fixture(scope="module")
def tab(browser, crowd, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    write_site(dict(zip(["crowd", "rounded"], crowd, strict=True)), site)
    with opened(browser, site / "crowd.html") as page:
        yield page


@pytest.fixture
def page(tab):
    """The crowd's page as it opens."""
    tab.evaluate("""() => {
      history.pushState(null, "", location.pathname);
      dispatchEvent(new PopStateEvent("popstate"));
      scrollTo(0, 0);
    }""")
    return settled(tab)


def settled(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def back(page):
    page.go_back()
    return settled(page)


def assert_drawn(page, figures):
    assert page.locator("figure:has(.panel)").count() == page.locator("figure").count() >= figures
    marked = page.locator(".panel:has(.role-mark :is(path, image))")
    assert marked.count() == page.locator(".panel").count()
    assert page.evaluate(COLLISIONS) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def ranks(page):
    rows = settled(page).locator(".rankings tbody tr:visible")
    labels, places = (
        rows.locator(cell).all_text_contents() for cell in ("[data-method]", "td:first-child")
    )
    return dict(zip(labels, map(str.strip, places), strict=True))


def texts_in(figure):
    return (
        settled(figure.page) and figure.locator(".view text:not([opacity='0'])").all_text_contents()
    )


def charted(figure):
    return {text for text in texts_in(figure) if re.fullmatch(r"M\d+", text)}


def saved(button):
    with button.page.expect_download() as download:
        button.click()
    return download.value.path()


def test_one_menu_drives_the_finding_the_ranking_the_charts_and_the_tests(page):
    def shown():
        places = ".findings:visible, .rankings .caption:visible, .verdict:visible, .place"
        texts = settled(page).locator(places).all_text_contents()
        return [re.search(r"K = (\d+)", text)[1] for text in texts if text]

    assert_drawn(page, figures=5)
    menu = page.locator("select:has(option:text('K = 10'))").and_(page.locator(".part select"))
    assert menu.locator("option").all_text_contents() == ["K = 10", "K = 20", "K = 100"]
    assert shown() == ["100"] * 5
    assert "cannot tell it from" in page.locator(".answer:visible").text_content()
    menu.select_option("K = 20")
    assert shown() == ["20"] * 5
    assert "M10 needs the fewest" in page.locator(".answer:visible").text_content()
    assert page.url.endswith("setting=K+%3D+20")
    back(page)
    assert (shown(), menu.input_value(), "?" in page.url) == (["100"] * 5, "K = 100", False)


def test_two_methods_get_the_test_that_python_gives(page, crowd):
    found = csbench.report(frame_of(crowd[0])).pairs
    found = found.query("a == 'M9' and b == 'M10' and quantity == 'm50'")
    page.get_by_label("Compare").select_option("M9")
    page.locator("[name=b]").select_option("M10")
    sentence = settled(page).locator(".verdict:visible").text_content()
    (test,) = found.query("k == 100").itertuples()
    assert (
        f"{test.value:.2f}\N{MULTIPLICATION SIGN} ({test.low:.2f} to {test.high:.2f})" in sentence
    )
    assert test.winner == ""
    assert sentence.endswith(f"the data cannot tell them apart (p = {test.p:.2g}).")
    (pooled,) = found.query("scope == 'pooled'").itertuples()
    assert pooled.winner == "M10"
    assert re.search("pooled .* M10 is better", page.locator(".pooled").text_content())
    assert page.locator(".both [data-method]").all_text_contents() == ["M9", "M10"]


def test_a_ranking_narrows_to_like_methods_and_counts_its_ranks_again(page):
    assert list(ranks(page).values())[:4] == ["=1", "=1", "3", "4"]
    page.get_by_label("Told nothing").check()
    assert ranks(page) == {f"M{10 - 2 * place}": str(place + 1) for place in range(6)}
    page.get_by_label("Matrix").select_option("sparse")
    assert ranks(page) == {"M4": "1", "M2": "2"}
    back(page).get_by_label("Told nothing").uncheck()
    page.get_by_label("Works at 16 bits").check()
    assert ranks(page) == {"M9": "1", "M0": "2"}
    assert re.search("more bits: 1.*measured that: 8", page.locator(".narrowed").text_content())
    page.get_by_role("button", name="Chart these").click()
    assert charted(page.locator("figure").first) == {"M9", "M0"}
    heading = page.locator(".rankings table:visible").get_by_role("button", name="Decode time")
    for order in (["M0", "M9"], ["M9", "M0"]):
        heading.click()
        assert list(ranks(page)) == order


def test_methods_are_chosen_by_keyboard_and_the_chart_is_saved_as_shown(page, crowd):
    figure = page.locator("figure").first
    assert charted(figure) == {f"M{i}" for i in (0, 1, 5, 6, 7, 8, 9, 10)}
    assert "Limit" in texts_in(figure)
    page.locator(".filter summary").press("Enter")
    expect(page.get_by_label("Find a method")).to_be_focused()
    chart, panel = figure.bounding_box(), page.locator(".filter > div").bounding_box()
    assert chart["x"] + chart["width"] <= panel["x"]
    for keys in ("Tab", "Enter", "Shift+Tab", "m", "1", "Enter", "m", "2", "Enter", "Escape"):
        page.keyboard.press(keys)
    expect(page.locator(".filter summary")).to_be_focused()
    assert not page.locator(".filter > div").is_visible()
    assert charted(figure) == {"M1", "M2"}
    # The ticks and the range follow the data in view, and the limit is now far below those.
    assert "Limit" not in texts_in(figure)
    assert figure.locator(".role-axis-label").nth(1).locator("text").count() >= 4

    points = pd.read_csv(saved(figure.get_by_text("CSV")), converters=EXACTLY)
    expected = csbench.thresholds(crowd[0].trials).query("method in ('M1', 'M2')")
    columns = ["method", "k", "m50", "m50_low", "m50_high"]
    assert points[columns].to_numpy().tolist() == expected[columns].to_numpy().tolist()
    curves = page.locator("figure:has(h3:text('Success rate'))")
    svg = ElementTree.parse(saved(curves.get_by_text("SVG"))).getroot()
    assert {text for text in svg.itertext() if re.fullmatch(r"M\d+", text)} == {"M1", "M2"}
    with Image.open(saved(curves.get_by_text("PNG"))) as image:
        assert image.width == 3 * int(svg.get("width"))
        colours = {"#{:02x}{:02x}{:02x}".format(*pixel) for _, pixel in image.getcolors(10**6)}
    assert page.locator("[data-method=M2] path").first.get_attribute("stroke") in colours


def test_back_restores_the_view_and_the_position_from_before_a_link(page):
    figure = page.locator("figure").first
    height = figure.locator(".mark-symbol.role-mark path").last.bounding_box()["y"]
    before = texts_in(figure)
    page.get_by_role("link", name="Ranking").click()
    assert page.evaluate("scrollY") > height
    page.get_by_label("Log axes").uncheck()
    assert texts_in(figure) != before
    assert page.url.endswith("log=0#experiment-1-ranking")
    back(page).wait_for_function("scrollY == 0")
    assert (page.url.endswith(".html"), texts_in(figure)) == (True, before)
    assert page.get_by_label("Log axes").is_checked()


def test_a_click_on_a_threshold_opens_the_nearest_cell(page, crowd):
    own = crowd[0].trials.query("method == 'M0' and k == 20")
    (m50,) = csbench.thresholds(own)["m50"]
    marks = page.locator("figure").first.locator(".mark-symbol.role-mark path")
    tips = marks.evaluate_all("(marks) => marks.map((mark) => mark.__data__.datum.tip)")
    place = next(i for i, tip in enumerate(tips) if tip.startswith("M0\nK = 20\n"))
    marks.nth(place).hover(force=True)
    expect(page.locator("#vg-tooltip-element")).to_contain_text("M0")
    marks.nth(place).click(force=True)
    nearest = min(own["m"], key=lambda m: abs(m - m50))
    expect(page.locator("#trial-command")).to_contain_text(f"k=20 --where m_budget={nearest} ")
    page.locator("#trial-list tr.chosen").press("ArrowDown")
    assert "trial=1 " in page.locator("#trial-command").text_content()
    back(page).wait_for_function("scrollY == 0")


def test_a_phone_keeps_the_methods_name_in_view(page):
    page.set_viewport_size(PHONE)
    row = page.locator(".rankings tbody tr:visible").first
    row.locator("td").last.scroll_into_view_if_needed()
    name, told = (row.locator(cell).last.bounding_box() for cell in ("[data-method]", "td"))
    assert 0 <= name["x"] < name["x"] + name["width"] <= told["x"] < PHONE["width"]
    page.set_viewport_size(DESKTOP)


def test_a_link_gives_the_same_view_and_linked_reports_draw_a_method_alike(page):
    marker = page.locator(".rankings [data-method=M9]").first.inner_html()
    page.emulate_media(color_scheme="dark")
    page.goto(page.url.replace("crowd.html", "rounded.html?experiment-1.method=M9"))
    assert ranks(page) == {"M9": "1"}
    assert page.locator(".rankings [data-method=M9]").first.inner_html() == marker
    for node, style in (("body", "backgroundColor"), (".role-axis-title text", "fill")):
        colour = page.locator(node).first.evaluate(f"(node) => getComputedStyle(node).{style}")
        assert (int(colour[4:].split(",")[0]) < 60) == (node == "body")
    chart = page.locator(".view svg").first
    assert chart.evaluate("(node) => getComputedStyle(node).backgroundColor") == "rgba(0, 0, 0, 0)"
    page.emulate_media(color_scheme="light")
    page.get_by_role("link", name="crowd", exact=True).click()
    settled(page)


def test_a_claim_leads_to_its_evidence_and_every_kind_of_chart_is_legible(browser, tmp_path):
    n = {"n": [1000]}
    many = [Method(f"Method {i}", 3 + i / 9, family=str(i % 3)) for i in range(12)]
    phase = n | {"m_per_n": [0.1, 0.3, 0.5], "k_per_m": [0.1, 0.2, 0.3]}
    lone = three_methods(name="lone", grid={"n": [1000, 2000, 3000], "k": [10, 20]}, trials=2)
    lone.trials = lone.trials.query("k == 10 or n == 2000")
    run = made_up.together(
        three_methods(name="noise", grid=n | {"k": [10], "m": [60], "snr_db": [0, 40]}),
        results(many, SEARCH | {"k": [10]}, name="crowd", trials=6),
        three_methods(name="phase", grid=phase, trials=6),
        three_methods(name="time", grid={"n": [10**3, 10**6, 10**12], "k": [10]}),
        lone,
        three_methods(name="words", grid=n | {"k": [10], "decoder.mode": ["plain", "damped"]}),
        made_up.with_examples(three_methods(name="image", grid=n | {"k": [11]}), (30, 40)),
        made_up.with_examples(three_methods(name="curve", grid=n | {"k": [12]}), (200,)),
    )
    claim = {"experiment": "noise", "at_least": 0.5, "repair": "phases"}
    with opened(browser, tmp_path / "page.html", rendered("html", with_claims(run, claim))) as page:
        assert page.locator(".panel").count() == 0
        page.locator(".claims summary").first.click()
        page.get_by_role("link", name="See the evidence").click()
        evidence = settled(page).locator(".claim")
        assert 0 <= evidence.bounding_box()["y"] < 100
        assert re.match(r"does not hold\s+Repaired: .*L1.* 0%", evidence.inner_text(), re.S)
        part = page.locator("#experiment-1")
        assert part.get_by_label("Setting").input_value() == "SNR = 0 dB"
        assert part.locator(".legend").first.text_content() == "L1"
        back(page).wait_for_function("scrollY == 0")

        page.evaluate("document.querySelectorAll('.fold').forEach((fold) => (fold.open = true))")
        page.wait_for_selector(".fold:last-of-type .panel")
        settled(page).locator("#experiment-2 [value=all]").dispatch_event("click")
        assert_drawn(settled(page), figures=20)
        page.set_viewport_size(PHONE)
        page.wait_for_function(f"document.documentElement.scrollWidth <= {PHONE['width']}")
        assert_drawn(settled(page), figures=20)


def test_hostile_text_stays_text_in_a_merge(browser, tmp_path):
    grid = {"n": [1000], "k": [10], "m": [30, 50, 70]}
    run = results([Method("L1"), *map(Method, HOSTILE)], grid, trials=6)
    suite = with_claims(run, *THREE_CLAIMS).record.suite
    suite.title = suite.description = suite.text = HOSTILE[5]
    run.trials["details"] = 'one, "two"\r\n' + HOSTILE[0]
    other = results([Method("L1", 7)], grid, trials=6)
    other.record.suite.title = suite.title
    with opened(browser, tmp_path / "page.html", rendered("html", run, other)) as page:
        assert page.title() == HOSTILE[5]
        assert set(ranks(page)) == {"L1", "L1 (run2)", *HOSTILE}
        picture = ElementTree.parse(saved(page.locator("figure").first.get_by_text("SVG")))
        assert set(HOSTILE[:5]) <= set(picture.getroot().itertext())
        for label in [*HOSTILE, "L1 (run2)"]:
            page.get_by_label("Compare").select_option(label)
            assert label in settled(page).locator(".verdict:visible").text_content()
            source = "run2" if label.startswith("L1") else "run1"
            page.locator("#trial-method").select_option(label=f"{source}: {label}")
            assert settled(page).locator("#trial-facts dd").first.text_content() == label
            words = shlex.split(page.locator("#trial-command").text_content())
            own_label = label.removesuffix(" (run2)")
            assert words[:5] == ["csbench", "run", "my suite.toml", "--only", own_label]
        assert page.locator("img, b").count() == 0
        table = pd.read_csv(saved(page.locator("#download")))
    assert table["run"].value_counts().to_dict() == {"run1": 144, "run2": 18}
    assert "'=1+1" in set(table["method"])
    assert set(table["details"].dropna()) == set(run.trials["details"])
    errors = pd.concat([run.trials, other.trials])["relative_l2"]
    assert sorted(table["relative_l2"]) == pytest.approx(sorted(errors), 1e-3)


def test_runs_with_nothing_to_draw_still_open(browser, tmp_path):
    broken = results([Method("A", status="error"), Method("B", status="error")], trials=2)
    with opened(browser, tmp_path / "page.html", rendered("html", broken)) as page:
        assert "A went wrong" in page.locator("#trial-facts").text_content()
    broken.trials = broken.trials.iloc[:0]
    with opened(browser, tmp_path / "page.html", rendered("html", broken)) as page:
        assert "no trials" in page.locator(".findings").text_content()


def test_a_click_on_a_point_leads_to_a_command_that_repeats_one_trial(browser, tmp_path):
    label = "it's =A"
    grid = 'n = 40\nk = 3\nm = [8, 20, 30]\nsnr_db = -2.5\n"design.complex_rows" = [false, true]'
    methods = [helpers.method("B"), helpers.method(label)]
    suite = helpers.write_suite(
        tmp_path, *methods, top='trials = 3\nshow = ["max_error"]', grid=grid
    )
    trials = helpers.run(suite, tmp_path / "all", only=["B", label])
    text = rendered("html", folder.read(tmp_path / "all"))
    with opened(browser, tmp_path / "page.html", text) as page:
        page.locator("figure").first.locator(".mark-symbol.role-mark path").last.click(force=True)
        expect(page.locator("#trial-facts dd").first).to_have_text(label, timeout=PATIENCE_MS)
        page.locator("#trial-list tbody tr").last.click()
        words = shlex.split(page.locator("#trial-command").text_content())

    with pytest.raises(SystemExit, match="0"):
        main([*words[1:-1], str(tmp_path / "one"), "--jobs", "1"])
    (again,) = csbench.load(tmp_path / "one").to_dict("records")
    assert (again["method"], again["m_budget"], again["trial"]) == (label, 30, 2)
    original = trials.set_index(["method", "key"]).loc[label, again["key"]]
    assert json.loads(again["diagnostics"]) == json.loads(original["diagnostics"])
    assert again["max_error"] == original["max_error"]


def test_the_methods_that_are_not_featured_are_a_click_away(browser, tmp_path):
    run = three_methods(grid=SEARCH)
    run.record.suite.experiments[0].featured = ["L1", "OMP"]
    with opened(browser, tmp_path / "featured.html", rendered("html", run)) as page:
        listed = page.locator(".rankings tbody tr:visible [data-method]")
        expect(listed).to_have_text(["L1", "OMP"])
        page.get_by_label("Charted only").uncheck()
        expect(listed).to_have_text(["Ties", "L1", "OMP"])
