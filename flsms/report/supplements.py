"""The sections that a report has only if it is given an earlier run or a forecast."""

from flsms.objects import Fit
from flsms.objects.edits.difference import diff
from flsms.report import earlier, outlook, refits, tables
from flsms.report.blocks import Blocks, download, shown, table
from flsms.report.contents import RUN_FORMATS
from flsms.report.fan import plot_forecast


class Comparison:
    """This run against an earlier one."""

    title = "Comparison"

    def __init__(self, fit: Fit, given: earlier.Earlier) -> None:
        run = earlier.run_of(given)
        self.runs = runs = earlier.beside(fit, run)
        self.changes = diff(run, fit) if isinstance(run, Fit) else None
        self.finding = earlier.finding(runs)
        self.stocks = earlier.shared(runs, "species")
        self.years = earlier.shared(runs, "year")
        self.period = tables.span(self.years[0], self.years[-1])

    def of_system(self) -> Blocks:
        caption = "Objectives and AIC can be compared only between runs on the same data."
        runs = tables.refits(self.runs.drop_vars(["warnings", "delta_aic"], errors="ignore"))
        yield table("The two runs", runs, caption, formats=RUN_FORMATS)
        if self.changes:
            yield table("Inputs and options that changed", self.changes.to_dataframe().set_index("part"))
        caption = (
            "This is the last year that both runs have. An estimate that is marked as without support is not "
            "compared. Each run has its own ages of mean F and of recruitment."
        )
        title = f"Change from the earlier run in {self.years[-1]}"
        yield table(title, earlier.last_year(self.runs), caption, formats="+z.1%")
        caption = "A small M2 can change by a large share. The stock's own table has the values."
        yield table(f"Change of mean M2 over {self.period}", earlier.m2_changes(self.runs), caption, formats="+z.1%")
        if (self.runs.m2 > 0).any():
            yield download("M2 of both runs", "m2-compared.csv", earlier.m2_table(self.runs))

    def of_species(self, name: str) -> Blocks:
        if name not in self.stocks:
            return
        yield from shown(refits.plot_compare, self.runs, name)
        yield from shown(refits.plot_m2_compared, self.runs, name)
        formats = {"change": "+z.1%", "largest difference": "+z.3g"}
        yield table(f"M2 over {self.period}", earlier.m2_by_age(self.runs, name), formats=formats)


class Outlook:
    """A forecast of this run."""

    title = "Forecast"

    def __init__(self, fit: Fit, given: outlook.Future) -> None:
        self.forecast = outlook.forecast_of(fit, given)
        self.finding = outlook.finding(fit, self.forecast)

    def of_system(self) -> Blocks:
        years = self.forecast.summary.year.values
        caption = "Risk is the share of replicates in a year whose SSB is below Blim, where Blim is known."
        title = f"Means over {tables.span(years[0], years[-1])}"
        yield table(title, outlook.means(self.forecast), caption, formats=outlook.FORMATS)
        yield download("Quantiles of the forecast", "forecast.csv", outlook.quantiles(self.forecast))

    def of_species(self, name: str) -> Blocks:
        if name in self.forecast.summary.species:
            yield from shown(lambda: plot_forecast(self.forecast, species=[name]))
            title = "Medians by year" if self.forecast.iters > 1 else "By year"
            yield table(title, outlook.yearly(self.forecast, name), formats=outlook.FORMATS, folded=True)
