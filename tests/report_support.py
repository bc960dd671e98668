"""Fits that are hard to report on, and reading a page back."""

import html
import re
from functools import cache

import numpy as np

import flsms
from flsms.example.simulate import simulate_system
from flsms.example.system import Fish

# Each would be markup to HTML, or mathematics or a hidden label to matplotlib.
AWKWARD = {"model": "Run </title> & <i>co</i>", "Cod": '_Cod <b>"4.a"</b>', "Sprat": r"Sprat $\x^$ {{ø}}"}


@cache
def awkward_fit():
    cod, sprat = AWKWARD["Cod"], AWKWARD["Sprat"]
    fish = (Fish(cod, 5, 1100, 0.16, 2.5e5, 0.6, eats=(sprat,)), Fish(sprat, 5, 130, 0.8, 8e7, 0.3))
    model = simulate_system(fish, np.arange(2005, 2021), seed=3)[0]
    return flsms.fit(model.replace(name=AWKWARD["model"]), threads=1)


def one_age_model():
    """One stock of one age, with one season."""
    rng, years = np.random.default_rng(2), np.arange(2001, 2016)
    n, f = rng.lognormal(10, 0.5, (2, years.size))[:1], np.linspace(0.2, 0.8, years.size)
    coords = {"age": [1], "year": years}
    catch = n * f / (f + 0.3) * -np.expm1(-f - 0.3) * rng.lognormal(0, 0.1, years.size)
    stock = flsms.FLStock(coords=coords, catch_n=catch, catch_wt=0.1, stock_wt=0.1, m=0.3, mat=1.0, plus_group=False)
    index = flsms.FLIndex(coords=coords, index=n * rng.lognormal(-5, 0.2, years.size), startf=0, endf=0)
    return flsms.Assessment(stock, index)


def pictures(path):
    """The headings of a page's pictures."""
    return [html.unescape(alt) for alt in re.findall(r' alt="([^"]*)"', path.read_text(encoding="utf-8"))]


def words(path):
    """A page's text."""
    body = path.read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
