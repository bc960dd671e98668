"""The page as a reviewer meets it: opened from disk in Chromium."""

import os
import shutil

import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import flsms
from flsms import diagnostics
from flsms.report import write_report
from tests.reference_data import missing
from tests.report_support import AWKWARD, awkward_fit

_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


def start_browser(folder):
    binary = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        missing("needs Chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*_FLAGS.split(), *["no-sandbox"] * as_root, f"user-data-dir={folder}/profile", "window-size=1300,900"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="module")
def browser(folder):
    with start_browser(folder) as browser:
        write_report(awkward_fit(), folder / "report.html", diagnostics.retro(awkward_fit(), 1))
        yield browser


@pytest.fixture
def page(browser, folder):
    browser.get((folder / "report.html").as_uri())
    yield browser
    assert browser.get_log("browser") == []


def click(page, text):
    link = page.find_element(By.CSS_SELECTOR, "nav").find_element(By.PARTIAL_LINK_TEXT, text)
    link.click()
    WebDriverWait(page, 20).until(lambda _: link.get_attribute("aria-current") == "true")


def shown(page):
    return [part.get_attribute("id") for part in page.find_elements(By.TAG_NAME, "article") if part.is_displayed()]


def at_top(page):
    return page.execute_script("return document.elementFromPoint(600, 20).closest('article, section').id")


def test_it_opens_with_the_verdict_and_needs_no_other_file(page):
    headings = page.find_elements(By.TAG_NAME, "h2")
    assert [one.text for one in headings] == ["Verdict", "Input", "Parameters", "Output", "Diagnostics"]
    assert headings[0].location["y"] < 400
    assert "The fit converged" in page.find_element(By.CLASS_NAME, "headline").text
    sizes = page.execute_script("return [...document.images].map(i => [i.naturalWidth, +i.getAttribute('width')])")
    assert len(sizes) > 20 and all(decoded == declared for decoded, declared in sizes)
    assert page.execute_script("return performance.getEntriesByType('resource')") == []
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_navigation_keeps_the_species_between_sections_and_the_section_between_species(page):
    everything = shown(page)
    click(page, "Sprat")
    assert shown(page) == ["input-s2", "parameters-s2", "output-s2", "diagnostics-s2"]
    assert at_top(page) == "output-s2"
    click(page, "Diagnostics")
    assert at_top(page) == "diagnostics-s2" and len(shown(page)) == 4
    click(page, "Cod")
    assert at_top(page) == "diagnostics-s1" and "diagnostics-s2" not in shown(page)
    page.back()
    WebDriverWait(page, 20).until(lambda _: at_top(page) == "diagnostics-s2")
    click(page, "Everything")
    assert shown(page) == everything and len(everything) == 12


def test_a_species_is_offered_only_the_sections_that_have_something_on_it(browser, folder):
    fit = awkward_fit()
    cod = fit.summary.species != AWKWARD["Sprat"]
    earlier = diagnostics.runs.run_table(fit).sel(species=cod)
    write_report(fit, folder / "compared.html", earlier=earlier)
    browser.get((folder / "compared.html").as_uri())
    click(browser, "Comparison")
    click(browser, "Sprat")
    assert at_top(browser) == "output-s2" and "Comparison" not in browser.find_element(By.TAG_NAME, "body").text
    click(browser, "Cod")
    click(browser, "Comparison")
    assert at_top(browser) == "comparison-s1" and browser.get_log("browser") == []


def test_every_link_leads_somewhere(page):
    broken = "return [...document.querySelectorAll('nav a')].filter(a => !document.getElementById(a.hash.slice(1)))"
    for text in ("Input", "Whole system", "Parameters", "Sprat", "Output", "Verdict"):
        click(page, text)
        assert page.execute_script(broken) == []


def test_names_are_shown_as_they_are_written(page):
    assert page.title == f"{AWKWARD['model']}: flsms report"
    assert [link.text for link in page.find_elements(By.CSS_SELECTOR, "#species a")][2:] == [
        AWKWARD["Cod"],
        AWKWARD["Sprat"],
    ]
    assert page.find_elements(By.CSS_SELECTOR, "b, i") == []


def test_natural_mortality_downloads(page, folder):
    page.find_element(By.PARTIAL_LINK_TEXT, "M at age").click()
    WebDriverWait(page, 20).until(lambda _: (folder / "natural-mortality.csv").exists())
    table = (
        pd.read_csv(folder / "natural-mortality.csv").set_index(["species", "age", "year"]).loc[AWKWARD["Sprat"]].loc[1]
    )
    m = awkward_fit().at_age.m.sel(species=AWKWARD["Sprat"], age=1).sum("season").values
    assert table.m.to_numpy() == pytest.approx(m)
    smoothed = flsms.natural_mortality(awkward_fit()).m_smoothed.sel(species=AWKWARD["Sprat"], age=1)
    assert table.m_smoothed.to_numpy() == pytest.approx(smoothed.values)
