"""Every kind of page, drawn from the released folders and opened in a real browser."""

import shutil
from dataclasses import replace

import pytest
from support import FIXTURES

import flustan

pytestmark = pytest.mark.slow

KINDS = sorted(file.parent.name for file in FIXTURES.glob("format-1/*/run.json"))
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
MARKUP = '<img src="missing.png"><script>document.title = "run"</script> $\\frac{$ & co'
MEASURE = """() => ({
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    broken: [...document.images].filter(image => !image.naturalWidth || !image.alt).length,
    images: document.images.length,
    cut: [...document.querySelectorAll('table')]
        .filter(table => table.offsetWidth > table.parentElement.clientWidth + 1).length,
    smallest: Math.min(...[...document.querySelectorAll('p, li, td, figcaption')]
        .map(each => parseFloat(getComputedStyle(each).fontSize))),
})"""


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def opened(browser, file):
    page, requests = browser.new_page(viewport={"width": 360, "height": 740}, offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: requests.append(message.text))  # a load that was blocked
    page.goto(file.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
    return page


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_stands_alone_and_fits_a_phone_and_paper(browser, kind, tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1" / kind, tmp_path / kind)
    page = opened(browser, flustan.redraw(folder))
    phone = page.evaluate(MEASURE)
    assert (phone["overflow"], phone["broken"]) == (0, 0)
    assert phone["images"] == len(list(folder.glob("figures/*.png")))
    assert phone["smallest"] >= 14
    assert page.locator(".verdict").is_visible()

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})  # A4 inside its margins
    paper = page.evaluate(MEASURE)
    assert (paper["overflow"], paper["cut"]) == (0, 0)


def test_users_text_stays_text(browser, tmp_path):
    run = flustan.load(FIXTURES / "format-1" / "outbreak")
    run = replace(run, study={**run.study, "title": MARKUP, "credit": MARKUP})
    page = opened(browser, run.save(tmp_path / "run") / "report.html")
    assert page.title() == page.inner_text("h1") == MARKUP
    assert page.locator("script").count() == 0


def test_the_table_of_places_sorts_by_number_and_by_name(browser, tmp_path):
    result = flustan.load(FIXTURES / "format-1" / "seasonal-forecast")
    places = result.places.assign(name=["b", MARKUP, "c"], latest=[1000.0, 90.0, None])
    result = replace(result, tables={**result.tables, "places": places})
    page = opened(browser, result.save(tmp_path / "f") / "report.html")
    table = page.locator("table:has(button)")

    def pressed(heading):
        table.get_by_role("button", name=heading).click()
        return table.locator("td:first-child").all_inner_texts()

    assert pressed("Last week") == ["b", MARKUP, "c"]
    assert pressed("Last week") == [MARKUP, "b", "c"]
    assert pressed("Place") == ["c", "b", MARKUP]
    assert page.locator("script").count() == 1
