"""op_msfd.dat: which fish enter each indicator."""

import numpy as np

from flsms.io.sms.forecast.items import Items
from flsms.io.sms.forecast.op_settings import OpFolder
from flsms.projection.indicators import Selection

_GROUPS = ("bio.demer", "bio.small", "bio.pelag", "bio.forage")
# Each block's rows, and whether they have a column for other predators.
_BLOCKS = {
    **dict.fromkeys(_GROUPS, (2, "S")),
    "mean.M2": (2, "V"),
    **dict.fromkeys(("mean.weight", "mean.age", "catch.weight", "community.catch.weight"), (1, "V")),
    **dict.fromkeys(("community.F", "community.M", "life.expectancy"), (1, "V")),
    "community.life.expectancy": (2, "V"),
    "size.spectrum": (1, "S"),
    "large.fish": (2, "S"),
}


def read_selection(op: OpFolder) -> Selection:
    items = Items(op.folder.tokens("op_msfd.dat"))
    ages = op.data.labels["A"]
    rows = {}
    for block, (count, columns) in _BLOCKS.items():
        items.choose(block)
        names = [f"{block}.row.{row + 1}" for row in range(count)]
        items.read(" ".join(names), op.data.labels[columns])
        rows[block] = np.array([items.values[name] for name in names])
        rows[block] = rows[block] if items[block] else np.full_like(rows[block], -1)
    op.folder.finish(items.tokens)
    groups = {name: rows[name][:, :, None] for name in _GROUPS}
    flagged = ("catch.weight", "community.catch.weight", "community.F", "community.M")
    return Selection(
        {name: (ages >= first.clip(min=1)) & (ages <= last) & (first >= 0) for name, (first, last) in groups.items()},
        (rows["large.fish"][0, :, None] > 0) & (ages >= 0),
        ages >= rows["large.fish"][1, :, None],
        *(rows[name][0] > 0 for name in flagged),
        life_age=rows["life.expectancy"][0].astype(int),  # type: ignore[misc]
        community_life_age=rows["community.life.expectancy"][0].astype(int),
        community_life_weight=rows["community.life.expectancy"][1],
    )
