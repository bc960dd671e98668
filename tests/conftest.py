import gc

import pytest

import flsms

# numba leaves millions of objects behind, which the collector would go through again and again.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def demo_fit():
    return flsms.fit(flsms.demo())
