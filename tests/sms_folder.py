"""A tiny SMS folder, typed as a user would, in each dialect: a seal and a cod that eat sprat."""

import re

import numpy as np

YEARS, SEASONS, AGES = 4, 2, 4
CURRENT = 2023

# A line's first field is the first program that has it. A part in <> came in 2011, and one in {} in 2014.
OPTIONS = """
2009 0 # test.output
2012 0 # OP.output
2009 0 # VPA.mode
2011 1 # no.areas
2009 2001 # first.year
2014 2001 # first.year.model
2009 2004 # last.year
2009 2004 # last.year.model
2009 2 2 # seasons
2009 3 # no.species
2009 0 2 3 # first.age, rec.season, max.age.all
2009 1 0 0 <0> 0 0 2 0 0 {0 0} # Seal
2009 3 1 2 <0> 3 1 1 0 1 {0 0} # Cod
2009 2 0 1 <0> 2 0 0 1 5e4 {0 0} # Sprat
2011 0 # use.known.rec
2009 1e5 1e6 # beta.cor
2009 -1 2002 -1 -1 # years of the stock-recruit fit
2009 0 0 0 0.5 {0} # weights
2009 1 1 0.1 1 {0}
2009 1 2 0.2 0 {0}
2009 1 1 1 # phases
2011 -1 # phase.F.y.spline
2009 1 1 1 1 1 # more phases
2009 0.15 0.25 # smallest CVs
2012 0 0 # discard
2009 0 {0} # combined.catches
2009 1 0 # seasonal.catch.s2
2009 1 2 # catch.s2.group
2009 1 # of cod
2009 0 1 # of sprat
2009 1 2 1 0 1 # catch.season.age
2009 1 3 1 2 # avg.F.ages
2009 0 -10 # min.catch
2009 2 1 2001 2003 2001 # catch.sep.year
2011 1 1 2002 2002 # catch.spline.year
2009 0 # zero.catch.year.season
2009 0 # zero.catch.season.age
2009 1 2 # fix.F.factor
2009 SIGMA # est.calc.sigma
2009 0 # read.HCR
2011 0 # incl.stom.all
2009 0 3 0 # use.Nbar
2014 1 # stom.likelihood
2009 3 0 # stomach.variance, simple.ALK
2009 0 # consum
2009 2 # size.select.model
2009 -1 -1 # L50.mesh
2009 0 1 # size.selection
2014 1 0 # sum.stom.like
2014 1 1 # stom.obs.var
2014 1e6 1e6 # stom.max.sumP
2009 0 0 # var.scale.stom
2009 0 1 # size.other.food.suit
2009 1e-4 1e-4 # min.stom.cont
2012 1e6 1e6 # max.stom.sampl
2009 0.9 0.5 # prey.pred.size.fac
2014 4 4 # stom.type.include
2009 0 # use.overlap
2009 2 2 2 -1 -1 2 2 2 -1 # predation phases
"""
STRUCTURE = """{counts}
2002 1 1 # year
1 1 1 # season
{area}1 1 1 # seal
2 2 2 # cod
9 1 2 1000 # classes
5 3 4 0300-0400
0 0 0 # prey
3 1 2
0 0 0
3 1 1
"""
KEY = """{counts}
2002 1 1
1 1 1
{area}3 1 2
1 1 2 # ages
2 2 2
0.75 0.25 1 # proportions
90 110 120 # lengths
"""


def options(program):
    lines = [line[5:] for line in OPTIONS.strip().split("\n") if int(line[:4]) <= program]
    text = "\n".join(lines).replace("SIGMA", "1 2 0" if program == 2009 else "1 0 2") + "\n"
    text = re.sub(r"<(.*?)>", r"\1" if program >= 2011 else "", text)
    return re.sub(r"\{(.*?)\}", r"\1" if program >= 2014 else "", text)


def ramp(species, first, step):
    """A different value in every cell, with a line for each species, year and season."""
    values = first + step * np.arange(species * YEARS * SEASONS * AGES).reshape(-1, AGES)
    return "# ages 0-3\n" + "".join(" ".join(f"{value:.6g}" for value in row) + "\n" for row in values)


def files(program=CURRENT):
    """The text of each file."""
    area = "1 1 2 # area\n" if program >= 2011 else ""
    structure = STRUCTURE.format(counts="1 1 1 2 2 4" if area else "1 1 2 2 4", area=area)
    data = {
        "canum.in": ramp(2, 100, 10),
        "weca.in": ramp(2, 0.5, 0.01),
        "west.in": ramp(3, 9.6, -0.1),
        "natmor.in": ramp(2, 0.1, 0.001),
        "natmor1.in": ramp(2, 0.05, 0.001),
        "propmat.in": ramp(2, 0.2, 0.01),
        "lsea.in": ramp(3, 1000, -10),
        "consum.in": ramp(2, 2, 0.1),
        "other_pred_n.in": ramp(1, 10, 1),
        "fleet_info.dat": "0.3\n1 1\n2001 2004 0 0.5 1 2 1 -1 1 1\n2002 2003 1 1 1 1 1 -1 2 1\n1\n1\n",
        "fleet_catch.in": "1 11 12\n2 0 -14\n-1 15 16\n1 17 18\n1 21\n1 22\n",
        "length_weight_relations.in": "1e-8 3\n2e-8 3.1\n3e-8 2.9\n",
        "other_food.in": "1e6 2e6\n",
        "season_overlap.in": "1 1 1 0.5\n1 1 1 -1\n2 1 1 1\n1 1 1 1\n",
        "stom_struc_at_length.in": structure if area else structure.replace("\n1 1 1 # season", "\n1 1 2 # season"),
        "stomcon_at_length.in": "0.5 0.3 0.2\n0.6 0.4\n",
        "stomlen_at_length.in": "9999 90 110\n9999 95\n",
        "stomweight_at_length.in": "-1 0.01 0.02\n-1 0.015\n",
        "n_haul_at_length.in": "20 20 20\n30 30\n",
        "stom_pred_length_at_sizecl.in": "1200\n350\n",
        "alk_stom.in": KEY.format(counts="1 1 1 1 2" if area else "1 1 1 2", area=area.replace("2", "1")),
    }
    later = {
        "proportion_m_and_f_before_spawning.in": (2011, "0 0\n0 0\n"),
        "recruitment_years.in": (2014, "1 1 1 1\n1 1 1 1\n"),
        "stomtype_at_length.in": (2014, "1 1 1\n1 1\n"),
        "stomnumber_at_length.in": (2014, "0 3 2\n0 4\n"),
        "n_proportion_m2.in": (2017, ramp(2, 1, 0)),
        "cons_multiplier_options.in": (2019, "0.1 2 -1 1\n" * 2 if program >= 2022 else "0.1 2 -1\n" * 2),
    }
    data |= {name: text for name, (since, text) in later.items() if program >= since}
    data = {name: text + "-999 # checksum\n" * (program >= 2017) for name, text in data.items()}
    names = {
        "species_names.in": "Grey_seal__\nCod________\nSprat______\n12345678901\nexactly 11 characters\n",
        "fleet_names.in": "Trawl_survey______\nAcoustic__________\n",
    }
    noise = {"other_pred_n_noise.dat": "1 # no noise\n"} if program >= 2022 else {}
    return data | names | noise | {"SMS.dat": options(program)}


def write(folder, texts):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def edited(*edits, program=CURRENT):
    """The files after edits (file, old, new). Without `old` the file is replaced, or without `new` too, removed."""
    texts = files(program)
    for name, old, new in edits:
        assert old is None or old in texts[name]
        texts[name] = new if old is None else texts[name].replace(old, new, 1)
    return {name: text for name, text in texts.items() if text is not None}
