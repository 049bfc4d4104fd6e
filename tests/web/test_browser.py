"""The page in headless Chromium, used as a student would use it."""

import math
import re
from contextlib import suppress

import psutil
import pytest
from web.serving import CHROMIUM, SETTLED, chromium, workers

import ecoepi
from ecoepi.present.wording import languages, words

expect = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright").expect
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the browser tests need Chromium on PATH")

PATIENCE = 60_000  # milliseconds
# Predators invade where K passes m, and then settle at x = m, y = 1 - m/K.
PREDATION = """dx/dt = x (1 - x/K) - x y   # prey
dy/dt = x y - m y           # predators
K = 1 in [0.5, 4]
m = 2 in [0.5, 3]
x(0) = 1
y(0) = 0.5
"""


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(server, browser):
    """With the model typed in. No test may raise an error in the page, or make it ask another host."""
    context = browser.new_context(viewport={"width": 1280, "height": 720}, locale="en")
    page, faults = context.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: server.address in request.url or faults.append(request.url))
    page.goto(server.address)
    expect(page.locator("#text")).not_to_be_empty()
    page.click("#new")
    page.fill("#text", PREDATION)
    expect(page.locator("#outcome")).to_contain_text("All die out except prey")
    yield page
    context.close()
    assert faults == []


def slider(page, name):
    return page.get_by_label(f"Slider for {name}", exact=True)


def field(page, name):
    return page.get_by_label(f"Value of {name}", exact=True)


def stable_row(page):
    return page.locator("#table tr.marked").first


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    return download.value.suggested_filename, download.value.path().read_text(encoding="utf-8")


def test_a_readers_warning_stands_under_the_text_until_it_is_mended(page):
    page.fill("#text", "$$\\dot x = r x - x^2$$\n$r = 2$, $x(0) = 1$.\nThen r = 3.\n")
    expect(page.locator("#fault")).to_contain_text("is not taken")
    expect(page.locator("#blocked")).to_be_hidden()
    page.get_by_role("button", name="Line 3").click()
    assert page.locator("#text").evaluate("it => it.value.slice(it.selectionStart)") == "r = 3.\n"
    page.fill("#text", PREDATION)
    expect(page.locator("#fault")).to_be_empty()


def test_a_slider_crosses_a_bifurcation_and_the_verdict_changes(page):
    expect(page.locator("#equations math")).to_have_count(2)
    curve = page.locator("#series .colour-1")
    before = curve.get_attribute("d")
    slider(page, "K").fill("4")
    expect(page.locator("#outcome")).to_contain_text(re.compile(r"coexist.*\(2, 0\.5\)"))
    expect(stable_row(page)).to_contain_text("all populations")
    expect(page.locator("#told")).to_contain_text("0.5")
    expect(curve).not_to_have_attribute("d", before)
    expect(field(page, "K")).to_have_value("4")


def test_the_time_axis_is_chosen_again_when_a_slider_rests(page):
    page.fill("#text", "x' = k (1 - x)\nk = 1 in [0.001, 1]\nx(0) = 0")
    expect(page.locator("#told")).to_contain_text("x = 1")
    slider(page, "k").press("Home")
    expect(page.locator("#told")).to_contain_text(re.compile(r"rest at x = 1 by t = \d{5}"))


def test_an_error_is_marked_at_its_line_and_mended(page):
    page.fill("#text", PREDATION.replace("- m y", "- qm y"))
    expect(page.locator("#fault")).to_contain_text("Line 2")
    expect(page.locator("#lines .faulty b")).to_have_text("2")
    expect(page.locator("#lines mark")).to_have_text("qm")
    expect(page.locator("#blocked")).to_be_visible()
    page.get_by_role("button", name="Line 2").click()
    page.keyboard.press("Delete")
    expect(page.locator("#fault")).to_be_empty()
    expect(page.locator("#blocked")).to_be_hidden()
    expect(page.locator("#text")).to_have_value(PREDATION)
    for until, told in (("-5", "cannot be -5"), ("7", "t = 7")):
        page.fill("#until", until)
        page.keyboard.press("Enter")
        expect(page.locator("#told")).to_contain_text(told)


def test_the_report_downloads_with_the_sliders_values(page):
    slider(page, "K").fill("4")
    page.click("#tab-analyze")
    expect(page.locator("#result")).to_contain_text("coexist")
    assert {".html", ".docx", ".tex", ".pdf", ".md"} <= {*page.locator("#downloads button").all_inner_texts()}
    name, report = downloaded(page, ".html")
    assert name == "model.html" and report.startswith("<!DOCTYPE html>") and "coexist" in report


def test_a_late_answer_never_replaces_a_newer_one(page, server):
    page.wait_for_function(SETTLED)
    (held,) = workers(server, "equilibria")
    held.suspend()
    for value in ("0.5", "3", "4"):
        slider(page, "K").fill(value)
    expect(page.locator("#told")).to_contain_text("y = 0.5")  # the run does not wait for the equilibria
    with suppress(psutil.NoSuchProcess):  # the page gives up on an outdated question after some seconds
        held.resume()
    expect(page.locator("#verdict")).to_have_attribute("aria-busy", "false")
    assert "(2, 0.5)" in page.inner_text("#outcome")


def test_a_click_on_the_diagram_moves_the_slider_and_the_marker(page):
    page.click("#tab-bifurcate")
    panel, marker = page.locator(".target").first, page.locator(".marker path").first
    panel.wait_for()
    box = panel.bounding_box()

    def at(value):
        return box["width"] * (value - 0.5) / 3.5

    tick = page.locator("#result svg text", has_text=re.compile("^3$")).last.bounding_box()
    assert tick["x"] + tick["width"] / 2 == pytest.approx(box["x"] + at(3), abs=2)
    panel.click(position={"x": at(3), "y": 30})
    expect(page.locator("#outcome")).to_contain_text("coexist")
    assert float(field(page, "K").input_value()) == pytest.approx(3, abs=0.02)
    assert marker.bounding_box()["x"] == pytest.approx(panel.bounding_box()["x"] + at(3), abs=5)
    expect(page.locator("#note")).to_be_empty()
    slider(page, "m").fill("1")
    expect(page.locator("#note")).to_contain_text("have changed")


def test_a_click_on_a_map_moves_two_sliders(page):
    page.click("#tab-bifurcate")
    page.select_option("[name=key1]", "m")
    page.click("#run")
    expect(page.locator(".target")).to_have_count(1)
    box = page.locator(".target").bounding_box()
    page.locator(".target").click(position={"x": box["width"] / 2, "y": box["height"] / 5})
    assert [float(field(page, name).input_value()) for name in "Km"] == pytest.approx([2.25, 2.5], abs=0.03)


def test_orbits_start_by_click_and_all_works_by_keyboard(page):
    expect(page.locator("#portrait .nullcline").first).to_be_attached()
    page.locator("#portrait").click(position={"x": 200, "y": 60})
    expect(page.locator("#portrait .line.orbit")).to_have_count(1)
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#portrait .line.orbit")).to_have_count(2)
    slider(page, "K").press("End")
    expect(page.locator("#outcome")).to_contain_text("coexist")
    page.locator("#tab-explore").focus()
    for key in [*["ArrowRight"] * 4, "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#result")).to_contain_text("Jacobian")


def test_a_reload_and_an_example_lose_nothing(page):
    slider(page, "K").fill("4")
    page.reload()
    expect(page.locator("#outcome")).to_contain_text("coexist")
    expect(page.locator("#text")).to_have_value(PREDATION)
    page.select_option("#examples", label=ecoepi.examples()[0].title)
    expect(page.locator("#title")).to_have_text(ecoepi.examples()[0].title)
    page.select_option("#examples", page.locator("#examples optgroup option").get_attribute("value"))
    expect(field(page, "K")).to_have_value("4")
    assert downloaded(page, "Save") == ("model.eco", PREDATION.replace("K = 1", "K = 4"))
    page.click("#keep")
    expect(page.locator("#text")).to_have_value(PREDATION.replace("K = 1", "K = 4"))
    expect(page.locator("#reset")).to_be_hidden()


def test_pasted_latex_gets_sliders_for_the_values_that_it_lacks(page):
    page.fill("#text", r"\[ \frac{dN}{dt} = \rho N \left(1 - \frac{N}{C}\right) \]")
    expect(page.locator("#outcome")).to_contain_text("Give a value to ρ, C")
    page.click("#fill")
    for typed, reach in (("700", "2000"), ("0.004", "0.01")):
        field(page, "C").fill(typed)
        field(page, "C").press("Enter")
        expect(stable_row(page)).to_contain_text(typed)
        expect(slider(page, "C")).to_have_attribute("max", reach)
    page.click("#tab-bifurcate")
    page.select_option("[name=key0]", "C")
    expect(page.locator("[name=high0]")).to_have_value("0.01")


def test_a_counterexample_moves_the_sliders(page):
    page.fill("#text", PREDATION + "point E = (K, 0)\nclaim always: E is stable")
    expect(page.locator("#outcome")).to_contain_text("E = (1, 0)")
    page.click("#tab-check")
    page.get_by_role("button", name="Explore the counterexample to always").click()
    expect(page.locator("#outcome")).to_contain_text("coexist")
    expect(page.locator("#explore")).to_be_visible()


@pytest.mark.parametrize("language", languages())
def test_a_slider_stays_under_the_pointer_on_a_small_screen(page, language):
    page.set_viewport_size({"width": 1024, "height": 600})
    page.fill("#text", PREDATION + "scenario rich: K = 3")
    page.select_option("#language", language)
    expect(page.locator("#scenario")).to_be_visible()
    page.wait_for_function(SETTLED)
    thumb = page.locator("[data-key=K] [type=range]")
    before = thumb.bounding_box()
    thumb.press("End")
    expect(page.locator("#reset")).to_be_visible()
    assert thumb.bounding_box() == before


def test_a_stable_point_does_not_pass_for_the_outcome_of_a_run_that_blows_up(page):
    rival = words("en").plain("outcome.rival")
    page.fill("#text", "z' = z (z - 1)\nz(0) = 2")
    expect(page.locator("#told")).to_contain_text("blows up")
    expect(page.locator("#outcome")).to_contain_text(rival)
    slider(page, "z(0)").fill("0.5")
    expect(page.locator("#outcome")).not_to_contain_text(rival)


def test_a_models_text_stays_text(page):
    markup = "<img src=x onerror=alert(1)><b id=planted>"
    text = f"title: {markup}\nx' = a - x  # {markup}\ny' = x - y\na = 1  # {markup}\nx(0) = 1\ny(0) = 0\n"
    page.set_input_files("#file", {"name": "a.eco", "mimeType": "text/plain", "buffer": text.encode()})
    for part in ("#title", "#values", "#outcome", "#legend"):
        expect(page.locator(part)).to_contain_text(markup)
    assert page.locator("#planted, img[src=x]").count() == 0


def test_long_work_is_cancelled_or_dies_and_the_page_goes_on(page, server):
    page.click("#tab-sweep")
    page.select_option("[name=key1]", "m")
    page.fill("[name=steps]", "1000")
    page.click("#run")
    expect(page.locator("#clock")).to_contain_text("of 1000000 cells")
    slider(page, "K").fill("4")
    expect(page.locator("#outcome")).to_contain_text("coexist")
    page.click("#cancel")
    expect(page.locator("#note")).to_have_text("Cancelled.")
    page.click("#run")
    expect(page.locator("#clock")).to_contain_text("cells")
    for worker in workers(server, "long"):
        worker.kill()
    expect(page.locator("#note")).to_contain_text("A new one has taken its place")
    page.click("#tab-formulas")
    expect(page.locator("#result")).to_contain_text("Jacobian")


def test_an_uploaded_table_is_fitted_and_the_sliders_take_the_estimates(page):
    page.fill("#text", "x' = -k x\nk = 1\nx(0) = 100")
    expect(field(page, "k")).to_be_visible()
    rows = "".join(f"{t};{100 * math.exp(-0.3 * t) + 0.1 * (-1) ** t:.2f}\n" for t in range(10))
    table = {"name": "c.csv", "mimeType": "text/csv", "buffer": f"t;x\n{rows}".replace(".", ",").encode()}
    page.click("#tab-fit")
    page.set_input_files("[name=counts]", table)
    expect(page.locator("[name=choose]")).to_have_text("c.csv")
    page.check("[name=k]")
    page.click("#run")
    page.click("#adopt")
    assert float(field(page, "k").input_value()) == pytest.approx(0.3, abs=0.002)


def test_claims_advice_and_control_each_have_a_view(page):
    pytest.importorskip("casadi")
    lines = "point E = (K, 0)\nclaim free: E is stable iff K < m\ngoal: y > 0\n"
    page.fill("#text", PREDATION + lines)
    expect(page.locator("#outcome")).to_contain_text("E = (1, 0)")
    page.click("#tab-check")
    expect(page.locator("#result")).to_contain_text("proved: 1")
    page.click("#tab-advise")
    expect(page.locator("#result")).to_contain_text(re.compile(r"\b2\b"))
    expect(page.locator(".marker path").first).to_be_attached()
    # The cost is u^2 + (1 - u)^2 for a constant u, and so at least 1/2.
    problem = "control: u in [0, 1]\nminimize: integral(u^2) + final((1 - x)^2)\nuntil: 1"
    page.fill("#text", f"x' = u\nx(0) = 0\n{problem}")
    expect(field(page, "K")).to_be_hidden()
    page.click("#tab-control")
    expect(page.locator("#result")).to_contain_text(re.compile(r"best schedule.* 0\.5\. "))


def test_the_language_switches_words_numbers_and_errors(page):
    say = words("id")
    assert page.locator("#language option").all_inner_texts() == [words(code).name for code in languages()]
    slider(page, "K").fill("4")
    page.select_option("#language", "id")
    expect(page.locator("#tab-formulas")).to_have_text(say.plain("web.tab.formulas"))
    expect(page.locator("#outcome")).to_contain_text("(2; 0,5)")
    page.get_by_label("Nilai K").fill("2,500")
    page.keyboard.press("Enter")
    expect(page.locator("#outcome")).to_contain_text("(2; 0,2)")
    page.fill("#text", "x' = q x")
    with pytest.raises(ecoepi.InputError) as error:
        ecoepi.parse("x' = q x")
    assert say.explained(error.value)[0] != error.value.cause
    expect(page.locator("#fault")).to_contain_text(say.explained(error.value)[0].replace("`", ""))
