"""The largest input that is read. Each limit is far above any real assessment."""

FILE_BYTES = 200_000_000
SPECIES = 200
AGES = 200
YEARS = 1000
SEASONS = 52
AREAS = 100
FLEETS = 200  # of one species
LENGTH_CLASSES = 1000
CELLS = 10_000_000  # of one array
