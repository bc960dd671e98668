"""The quirks of the sandeel branch that act within a fit."""

import numpy as np
import pandas as pd

import flsms
from tests.reference_data import shared


def at_published(edit=lambda model: model):
    folder = shared("data", "sandeel", "area-3r-2022")
    model = flsms.read_sms(folder)
    return flsms.evaluate(edit(model), flsms.read_par(folder / "sms.par", model))


def test_mean_f_is_that_of_the_published_table():
    table = pd.read_csv(shared("data", "sandeel", "area-3r-2022", "summary_table_raw.out"), sep=r"\s+").dropna()
    np.testing.assert_allclose(at_published().summary.mean_f[0], table["mean.F"], rtol=1e-5)
    weighted = at_published(lambda model: model.with_control(quirks={"summed_mean_f": False}))
    np.testing.assert_allclose(weighted.summary.mean_f[0], table["Mean.Fanu"], rtol=1e-5)


def test_a_known_recruitment_stays_out_of_the_stock_recruit_term():
    def with_known(model):
        known = np.where(model.stocks.year == 2021, 5e6, np.nan)
        return model.replace(stocks=model.stocks.assign(known_rec=("year", known)))

    fit = at_published(with_known)
    np.testing.assert_allclose(fit.summary.recruits.sel(year=2021), 5e6)
    np.testing.assert_allclose(fit.stock_recruit.observed.sel(year=2021), 7.71811e7, rtol=1e-5)
