import pytest

import flsms


@pytest.fixture(scope="session")
def demo_fit():
    return flsms.fit(flsms.demo())
