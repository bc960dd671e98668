"""The tables of components in the options page. `python -m tests.component_tables` writes them anew."""

import math
import re
from pathlib import Path

from flsms.io.sms import layout
from flsms.io.sms.par_names import SMS_NAMES
from flsms.objects.components import BLOCKS, RELATIONS, SIZE_CURVES, TERMS

PAGE = Path(__file__).parents[1] / "vignettes" / "options.md"


def limits(bounds):
    if bounds is None:
        return "none"
    start, lower, upper, log = bounds
    words = [f"{word} {limit:g}" for word, limit in (("from", lower), ("to", upper)) if math.isfinite(limit)]
    return f"{start:g}" + (f" ({' '.join(words)})" if words else "") + ", log" * log


def codes(known, name):
    return ", ".join(str(code) for code, meaning in sorted(known.items()) if meaning == name) or "none"


def quoted(name):
    return f"`{name}`" if name else "none"


def relations():
    yield "`recruitment`", "expected recruits", "alpha", "beta", "SMS code"
    for name, one in RELATIONS.items():
        yield (
            f'`"{name}"`',
            f"${one.formula}$",
            limits(one.alpha),
            limits(one.beta),
            codes(layout.RECRUITMENT_CODES, name),
        )


def size_curves():
    yield "`size_selection`", "preference", "$x$", "$\\mu$", "$v$", "SMS code"
    for name, curve in SIZE_CURVES.items():
        measure = "" if curve.flat else curve.measure.__name__.replace("_", " ")
        ranges = map(limits, curve.by_weight or (None, None))
        yield f'`"{name}"`', f"${curve.formula}$", measure, *ranges, codes(layout.SIZE_SELECTIONS, name)


def blocks():
    yield "block", "its labels start with", "start (bounds)", "stage", "in `sms.par`", "SMS phase"
    for name, block in BLOCKS.items():
        start = "; ".join(filter(None, (limits(block.range), block.adjusted)))
        yield (
            quoted(name),
            block.title,
            start,
            block.stage.value,
            *map(quoted, (SMS_NAMES.get(name), layout.PHASES.get(name))),
        )


def terms():
    yield "term", "covers", "distribution", "weight"
    for name, term in TERMS.items():
        yield quoted(name), term.title, term.distribution, quoted(term.weight)


def markdown(rows):
    head, *body = ("| " + " | ".join(row) + " |" for row in rows)
    return "\n".join([head, "|" + "---|" * (head.count(" | ") + 1), *body])


def current(page):
    """The page with each table that follows a line such as `<!-- blocks -->` made from the registry."""
    for table in (relations, size_curves, blocks, terms):
        mark = f"<!-- {table.__name__} -->\n"
        assert mark in page, mark
        page = re.sub(re.escape(mark) + r"\n(\|.*\n)*", lambda _, t=table, m=mark: f"{m}\n{markdown(t())}\n", page)
    return page


if __name__ == "__main__":
    PAGE.write_text(current(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
