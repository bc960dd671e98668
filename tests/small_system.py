"""A simulated cod and its sprat, small enough to refit many times."""

from functools import cache

import numpy as np

import flsms
from flsms.example.simulate import simulate_system
from flsms.example.system import Fish

_FISH = (Fish("Cod", 5, 1100, 0.16, 2.5e5, 0.6, eats=("Sprat",)), Fish("Sprat", 5, 130, 0.8, 8e7, 0.3))


@cache
def small_fit(mode="multi"):
    return flsms.fit(simulate_system(_FISH, np.arange(2005, 2021), seed=3)[0], mode=mode, threads=1)
