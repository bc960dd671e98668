"""What the sheets say about themselves. The meaning of a slot comes from its class."""

from flsms.io.workbook.layout import SCHEMAS
from flsms.objects.sheets.headings import UNITS

NOTES = (
    "These tables are a model of flsms. Every command of flsms takes them as its RUN.",
    "A blank is a missing value, never 0. A value holds for all labels that its sheet has no column for.",
    "Rows and columns may be added and moved. A sheet or column whose name starts with # holds remarks.",
)
TITLES = {
    "about": "About this model",
    "options": "The options that were set. All others have their defaults, or are derived from the data.",
    "stocks": "The assessed stocks: their catches and biology",
    "surveys": "The surveys. Each has an index, or else a catch that is divided by its effort.",
    "predators": "The other predators, whose numbers are given",
    "stomachs": "Stomach contents. Each sample has a row for each prey and length class, and one for Other food.",
    "food_web": "The food web: other food, overlap, and the limits of prey size",
    "stomach_key": "The key from the ages of prey to the length classes of the stomachs",
    "length_key": "The length classes from which predation mortality is computed",
    "attributes": "Remarks that came with the data, such as FLR's units. Nothing is converted by them.",
}
_COLUMNS = {
    "species": "name of the species",
    "predator": "name of the predator",
    "prey": "name of the prey, or Other food",
    "survey": "name of the survey",
    "year": "calendar year",
    "season": "season, counted from 1",
    "age": "age in years",
    "area": "name of the area",
    "length_class": "number of the length class",
    "iter": "label of the replicate",
}
_OF_PART = {
    "about": {"item": "format, name, note, notice or warning", "value": "what the item says"},
    "options": {
        "section": "stocks, fleets, predators, parameters and so on; blank for the whole model",
        "name": "the stock, survey, predator or parameter",
        "option": "the option's name in Control",
        "value": "a number, a word, TRUE or FALSE, or a list such as [1, 2]",
        "meaning": "a remark, which is not read",
    },
    "surveys": {
        "species": "the stock that is surveyed",
        "season": "season of the survey; if blank, startf and endf are shares of the year",
        "startf": "start of the survey, as a share of its season",
        "endf": "end of the survey, as a share of its season",
        "type": "number (if blank), biomass, ssb, fishable_biomass, catch or effort",
        "plus_group": "whether the last age includes all older fish",
        "min_age": "first age of a total over ages",
        "max_age": "last age of a total over ages",
    },
    "attributes": {
        "part": "the part of the model",
        "slot": "the slot; blank for the whole part",
        "attribute": "name of the remark",
        "value": "its value, as a list of one in JSON",
    },
}


def meaning(part: str, column: str) -> str:
    """A few words on a column, with its units."""
    if text := _OF_PART.get(part, {}).get(column) or _COLUMNS.get(column):
        return text
    slot = SCHEMAS[part].slots[column]
    return slot.long_name + (f", in {UNITS[slot.units][0]}" if slot.units in UNITS else "")
