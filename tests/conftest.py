import pytest

import flsms

# With a cold cache, two workers that need a kernel at the same time both compile it. So one starts with a file that
# compiles them all, while the other takes files that need neither the model nor a forecast, and then none that
# forecasts. The slowest files follow, so that no worker is left alone with one at the end.
COMPILES_ALL = ("forecast",)
NEED_NO_MODEL = ("engine", "sms_untidy", "sms_reading", "labels", "netcdf")
NEED_NO_FORECAST = ("audit", "any_edit", "objective")
SLOWEST = ("vignettes", "key_runs", "option_cases", "report", "refits", "marks_and_warnings", "commands")
FIRST = [f"test_{name}.py" for name in (*COMPILES_ALL, *NEED_NO_MODEL, *NEED_NO_FORECAST, *SLOWEST)]


def pytest_configure(config):
    config.option.loadscopereorder = False  # or xdist would sort the files by their numbers of tests


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: FIRST.index(item.path.name) if item.path.name in FIRST else len(FIRST))


@pytest.fixture(scope="session")
def demo_fit():
    return flsms.fit(flsms.demo())
