"""The built site, in Chromium, with every request to a network refused."""

import csv
import io
import os
import re
import shutil
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
import yaml
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import sync_playwright

import trophic as tr

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
PAGES = [CONTENTS["root"], *(c["file"] for part in CONTENTS["parts"] for c in part["chapters"])]
CHAPTERS = [f"book/{path.stem}" for path in sorted(ROOT.glob("book/*.ipynb"))]
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
# The theme declares this constant twice on every page.
HARMLESS = "THEBE_JS_URL"


@pytest.fixture(scope="module")
def browser():
    assert SITE.is_dir(), "build the site first: make book"
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Open a page. An outside request, a missing file or a script error fails the test."""
    problems, pages = [], []

    def open_page(name, width=1280, theme="light"):
        page = browser.new_page(viewport={"width": width, "height": 800}, color_scheme=theme)
        pages.append(page)
        page.set_default_timeout(120_000)
        page.route(re.compile("^(?!file:|data:|blob:)"), lambda route: route.abort())
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.on("pageerror", lambda error: problems.append(error.message))
        page.goto((SITE / f"{name}.html").as_uri())
        page.evaluate("window.MathJax?.startup?.promise?.then(() => true)")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not [problem for problem in problems if HARMLESS not in problem]


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {element["id"] for element in parsed(path).select("[id]")}


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone(visit, name):
    page = visit(name, width=375)
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("[data-mjx-error], mjx-container [fill=red]").count() == 0
    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width > 0 and len(alt.split()) > 3 for width, alt in images)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize("name", PAGES)
def test_no_markup_is_left_raw(name):
    article = BeautifulSoup(str(parsed(SITE / f"{name}.html").article), "html.parser")
    for typeset in article.select(".math, pre, code, .sig"):
        typeset.extract()
    assert not re.findall(r".{0,30}(?:\$|\*\*|\\[a-z]{2}|generated:).{0,30}", article.text)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    path = SITE / f"{name}.html"
    for link in parsed(path).select("a[href]"):
        address = urlsplit(link["href"])
        if not address.scheme:
            target = (path.parent / url2pathname(address.path)).resolve() if address.path else path
            assert target.is_file(), link["href"]
            assert not address.fragment or unquote(address.fragment) in anchors(target), link


def test_the_menu_opens_on_a_phone(visit):
    page = visit("book/intro", width=375)
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary").get_by_role("link", name="Findings").click()
    page.wait_for_url("**/findings.html")
    assert page.locator("article h1").inner_text().startswith("Findings")


@pytest.mark.parametrize("name", CHAPTERS)
def test_sliders_change_the_picture(visit, name):
    explore = visit(name).locator(".explore").first
    shown, sliders = explore.locator("img:visible"), explore.locator("input").all()
    assert sliders
    for slider in sliders:
        before = shown.screenshot()
        slider.press("Home")
        assert shown.screenshot() != before
        first = slider.get_attribute("data-stops").split("|")[0]
        assert slider.evaluate("slider => slider.nextElementSibling.textContent") == first
    assert shown.get_attribute("src") == explore.locator("img").first.get_attribute("src")


@pytest.mark.parametrize("name", CHAPTERS)
def test_figures_are_captioned_and_legible_in_the_dark(visit, name):
    page = visit(name, theme="dark")
    assert page.locator("html").get_attribute("data-theme") == "dark"
    numbers = re.findall(
        r"(?m)^Figure (\d+)\.", "\n".join(page.locator("figcaption").all_inner_texts())
    )
    assert list(map(int, numbers)) == list(range(1, page.locator("figure").count() + 1))
    assert page.locator("article img").count() == page.locator("figure img").count()
    grey = np.array(
        Image.open(io.BytesIO(page.locator("figure img").first.screenshot())).convert("L")
    )
    assert np.percentile(grey, 90) > 240
    assert grey.min() < 60


def test_findings_list_the_verdicts_that_the_chapters_store():
    stored = {}
    for name in CHAPTERS:
        table = nbformat.read(ROOT / f"{name}.ipynb", as_version=4).cells[-1].outputs[0]
        for claim, verdict in re.findall(
            r"(?m)^\w+ \d+ \((.*)\)(?:: (.*))?$", table.data["text/plain"]
        ):
            stored[f"{Path(name).name}.html#claim-{claim}"] = verdict or "note"
    links = parsed(SITE / "book/findings.html").select("article a[href*='#claim-']")
    assert {link["href"]: link.text for link in links} == stored
    with (SITE / "downloads/findings.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {f"{r['chapter']}.html#claim-{r['id']}": r["verdict"] for r in rows} == stored


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_offers_its_model_and_the_numbers_behind_each_figure(name):
    for figure in parsed(SITE / f"{name}.html").select("article figure"):
        assert not figure["id"].removeprefix("figure-").isdigit(), "give the figure a name"
        data = SITE / "book" / figure.select_one(".figure-data a")["href"]
        assert len(data.read_text(encoding="utf-8").splitlines()) > 5
    model = Path(name).name
    assert tr.Model.load(SITE / "downloads" / f"{model}.toml") == tr.Model.load(model)
