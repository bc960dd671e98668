"""Settings for the property tests, which try fewer examples on a user's machine than under CI."""

import os

from hypothesis import HealthCheck, Phase, settings

_USERS_SHARE = 1 / 4


def examples(under_ci):
    return under_ci if os.environ.get("CI") else round(under_ci * _USERS_SHARE)


def seeded(number):
    """The same examples in every run. A failure is not shrunk, which would take minutes with whole models."""
    return settings(
        max_examples=number,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
