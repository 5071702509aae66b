"""The page in real Chromium, with the network blocked."""

import json
import os
import shlex
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import csbench
from csbench._report import write_html, write_site
from csbench._store import folder
from tests.host import helpers
from tests.host.report import made_up
from tests.host.report.made_up import HOSTILE, Method, results, three_methods
from tests.host.report.reading import THREE_CLAIMS, rendered, with_claims

PATIENCE_MS = 60_000
SEARCH = {"n": [1000], "k": [10, 20], "m": ["search"]}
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


@pytest.fixture
def show(browser, tmp_path):
    """Open a run's report. The test fails on any request, dialog, warning or error."""
    context = browser.new_context(offline=True)
    path, complaints = tmp_path / "page.html", []

    def show(run, width=1400, scheme="light"):
        if isinstance(run, str):
            path.write_text(run, "utf-8")
        else:
            write_html(run, path)
        page = context.new_page()
        page.emulate_media(color_scheme=scheme)
        page.set_default_timeout(PATIENCE_MS)
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda request: complaints.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        return settled(page)

    yield show
    context.close()
    assert [text for text in complaints if not text.startswith(tmp_path.as_uri())] == []


def settled(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def assert_drawn(page, figures):
    assert page.locator("figure:has(.panel)").count() == page.locator("figure").count() >= figures
    marked = page.locator(".panel:has(.role-mark :is(path, image))")
    assert marked.count() == page.locator(".panel").count()
    assert page.evaluate(COLLISIONS) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def ranked(page):
    return page.locator(".ranking:visible tbody tr:visible [data-method]").all_text_contents()


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    return pd.read_csv(download.value.path())


def test_filter_sort_axes_tooltip_and_download_work(show):
    run = three_methods()
    page = show(run)
    assert_drawn(page, figures=6)
    main = page.locator("figure").first
    assert main.bounding_box()["y"] < 450

    assert ranked(page) == ["Ties", "L1", "OMP"]
    for order in (["Ties", "OMP", "L1"], ["L1", "OMP", "Ties"]):
        page.locator(".ranking:visible").get_by_role("button", name="Decode time").click()
        assert ranked(page) == order
    page.get_by_label("Setting").select_option("K = 10")
    assert "at K = 10." in page.locator(".rankings .caption:visible").text_content()

    points = main.locator(".mark-symbol.role-mark path[stroke='#009e73']")
    height = points.first.bounding_box()["y"]
    points.first.hover(force=True)
    expect(page.locator("#vg-tooltip-element")).to_contain_text("OMP")
    page.get_by_label("Log axes").uncheck()
    assert settled(page) and points.first.bounding_box()["y"] > height + 20

    page.locator(".filter summary").click()
    page.locator(".filter").get_by_label("OMP").uncheck()
    assert ranked(settled(page)) == ["Ties", "L1"]
    assert points.count() == 0
    assert page.locator(".pairs tbody tr:visible").count() == 1
    page.locator(".filter").get_by_label("baselines").check()
    assert len(ranked(settled(page))) == 3

    keys = ["method", "k", "m_budget", "trial"]
    table = downloaded(page).set_index(keys).sort_index()
    expected = run.trials.set_index(keys).sort_index()
    assert table.index.tolist() == expected.index.tolist()
    assert table["relative_l2"].tolist() == pytest.approx(expected["relative_l2"].tolist(), 1e-3)


@pytest.mark.parametrize("width", [1400, 380])
def test_every_kind_of_chart_is_drawn_legibly(show, width):
    n, many = (
        {"n": [1000]},
        [Method(f"Method {i}", 3 + i / 9, family=str(i % 3)) for i in range(20)],
    )
    phase = n | {"m_per_n": [0.1, 0.3, 0.5], "k_per_m": [0.1, 0.2, 0.3]}
    run = made_up.together(
        results(many, SEARCH, name="crowd", trials=6),
        three_methods(name="phase", grid=phase, trials=6),
        three_methods(name="time", grid={"n": [10**3, 10**6, 10**12], "k": [10]}),
        three_methods(name="words", grid=n | {"k": [10], "decoder.mode": ["plain", "damped"]}),
        made_up.with_examples(three_methods(name="image", grid=n | {"k": [11]}), (30, 40)),
        made_up.with_examples(three_methods(name="curve", grid=n | {"k": [12]}), (200,)),
    )
    claim = {"experiment": "time", "at_least": 0.5}
    page = show(with_claims(run, claim), width)
    assert page.locator(".panel").count() == 0
    page.evaluate("document.querySelectorAll('.fold').forEach((fold) => (fold.open = true))")
    page.wait_for_selector(".fold:last-of-type .panel")
    settled(page)
    assert_drawn(page, figures=18)
    assert page.locator("#experiment-1 .pairs tbody tr").count() == 20 * 19 / 2


def test_a_crowd_opens_with_eight_methods_and_the_url_keeps_the_filters(show):
    methods = [Method(f"Method {i}", 9 - i / 2) for i in range(12)]
    methods[1].declared = {"added": True}
    page = show(results(methods, SEARCH, trials=4))

    def charted():
        names = settled(page).locator("figure").first.locator("text").all_text_contents()
        return {int(name.split()[1]) for name in names if name.startswith("Method")}

    assert charted() == {0, 1, 6, 7, 8, 9, 10, 11}
    assert len(ranked(page)) == 12
    box = page.locator("figure").first.bounding_box()
    assert box["y"] + box["height"] < 720
    page.get_by_role("button", name="Show all").click()
    page.get_by_label("Log axes").uncheck()
    page.get_by_label("Setting").select_option("K = 10")
    page.reload()
    assert charted() == set(range(12))
    assert not page.get_by_label("Log axes").is_checked()
    assert "at K = 10." in page.locator(".rankings .caption:visible").text_content()
    page.get_by_role("button", name="Leaders").click()
    assert len(charted()) == 8
    assert "method" not in page.url.partition("?")[2]


def test_linked_reports_draw_a_method_alike_and_follow_dark_mode(show, tmp_path):
    one, other = ([Method(label) for label in labels] for labels in ("ABC", "DCA"))
    write_site({"one": results(one, trials=2), "other": results(other, trials=2)}, tmp_path)
    page, markers = show((tmp_path / "one.html").read_text("utf-8"), scheme="dark"), []
    for _ in range(2):
        markers.append(page.locator(".ranking [data-method='C']").first.inner_html())
        page.get_by_role("link", name="other", exact=True).click()
        settled(page)
    assert markers[0] == markers[1]
    for node, style in (("body", "backgroundColor"), (".role-axis-title text", "fill")):
        colour = page.locator(node).first.evaluate(f"(node) => getComputedStyle(node).{style}")
        assert (int(colour[4:].split(",")[0]) < 60) == (node == "body")
    chart = page.locator(".view svg").first
    assert chart.evaluate("(node) => getComputedStyle(node).backgroundColor") == "rgba(0, 0, 0, 0)"


def test_hostile_text_stays_text(show):
    run = with_claims(results([Method("L1"), *map(Method, HOSTILE)]), *THREE_CLAIMS)
    suite = run.record.suite
    suite.title = suite.description = suite.text = HOSTILE[5]
    run.trials["details"] = 'one, "two"\r\n' + HOSTILE[0]
    page = show(run)
    assert page.title() == HOSTILE[5]
    assert set(ranked(page)) == {"L1", *HOSTILE}
    assert set(HOSTILE) <= set(page.locator("figure").first.locator("text").all_text_contents())
    assert page.locator("img, b").count() == 0
    for label in HOSTILE:
        page.locator("#trial-method").select_option(label=label)
        expect(page.locator("#trial-facts dd").first).to_have_text(label, timeout=PATIENCE_MS)
        words = shlex.split(page.locator("#trial-command").text_content())
        assert words[:5] == ["csbench", "run", "my suite.toml", "--only", label]
    table = downloaded(page)
    assert "'=1+1" in set(table["method"])
    assert set(table["details"]) == set(run.trials["details"])


def test_runs_with_nothing_to_draw_still_open(show):
    broken = results([Method("A", status="error")])
    assert "A went wrong" in show(broken).locator("#trial-facts").text_content()
    broken.trials = broken.trials.iloc[:0]
    assert "no trials" in show(broken).locator(".findings").text_content()


def test_a_renamed_method_of_a_merge_is_repeated_under_its_own_label(show):
    page = show(rendered("html", results([Method("A", 4)]), results([Method("A", 7)])))
    page.locator("#trial-method").select_option(index=1)
    expect(page.locator("#trial-facts dd").first).to_have_text("A (run2)", timeout=PATIENCE_MS)
    assert "--only A --where" in page.locator("#trial-command").text_content()
    assert downloaded(page)["run"].value_counts().to_dict() == {"run1": 420, "run2": 420}


def test_a_click_on_a_point_leads_to_a_command_that_repeats_one_trial(show, tmp_path):
    label = "it's =A"
    grid = 'n = 40\nk = 3\nm = [8, 20, 30]\nsnr_db = -2.5\n"design.complex_rows" = [false, true]'
    methods = [helpers.method("B"), helpers.method(label)]
    suite = helpers.write_suite(
        tmp_path, *methods, top='trials = 3\nshow = ["max_error"]', grid=grid
    )
    trials = helpers.run(suite, tmp_path / "all", only=["B", label])
    page = show(folder.read(tmp_path / "all"))
    page.locator("figure").first.locator(".mark-symbol.role-mark path").last.click(force=True)
    expect(page.locator("#trial-facts dd").first).to_have_text(label, timeout=PATIENCE_MS)
    page.locator("#trial-list tbody tr").last.click()

    words = shlex.split(page.locator("#trial-command").text_content())
    done = helpers.cli(*words[1:-1], tmp_path / "one", "--jobs", 1)
    assert done.returncode == 0, done.stderr
    (again,) = csbench.load(tmp_path / "one").to_dict("records")
    assert (again["method"], again["m_budget"], again["trial"]) == (label, 30, 2)
    original = trials.set_index(["method", "key"]).loc[label, again["key"]]
    assert json.loads(again["diagnostics"]) == json.loads(original["diagnostics"])
    assert again["max_error"] == original["max_error"]
