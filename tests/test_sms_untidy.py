"""Files as editors and spreadsheets leave them give the clean result, or an error that names file, line and cause."""

import random
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flsms import InputError
from flsms.io.sms import limits, read_sms
from tests.properties import examples
from tests.sms_folder import edited, files, write

COMMENT = "# Østersø, 20 °C, “draft”\n"
SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "no-break spaces, latin-1": lambda text: text.replace(" ", "\xa0").encode("latin-1"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: (COMMENT + text).replace("\n", "\r\n").encode("utf-16"),
    "utf-16, big-endian and unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: (COMMENT + text).encode("cp1252"),
    "cp850": lambda text: ("# Østersø, Müller, på land\n" + text).encode("cp850"),
    "dos end mark": lambda text: text + "\x1a",
    "no last line end": str.rstrip,
    "fortran exponents": lambda text: re.sub(r"(?<=\d)e(?=-?\d)", "D", text).replace("0.015", "1.5-002"),
    "typographic minus": lambda text: text.replace(" -", " \u2212"),
    "no checksums": lambda text: text.replace("-999", ""),
    "a comment on an error value": lambda text: "#N/A stood here\n" + text,
}
# An edit, and what the message must say.
FAULTS = [
    ("canum.in", None, None, "canum.in: the file is missing"),
    ("n_proportion_m2.in", None, None, "n_proportion_m2.in: the file is missing"),
    ("cons_multiplier_options.in", None, None, "cons_multiplier_options.in: the file is missing"),
    ("other_pred_n_noise.dat", None, None, "other_pred_n_noise.dat: the file is missing"),
    ("SMS.dat", None, None, "sms.dat: the file is missing"),
    ("canum.in", None, "", "canum.in, line 1: Cod, year 2001, season 1, age 0: too few values"),
    ("canum.in", None, b"PK\x03\x04\x00\x00" + bytes(range(200)), "canum.in, line 1: this is binary data"),
    ("canum.in", "150 ", "", "canum.in, line 18: Sprat, year 2004, season 2, age 3: too few values"),
    ("canum.in", "150", "1 50", "canum.in, line 18: the checksum is in the wrong place"),
    ("fleet_catch.in", "1 21\n1 22\n-999", "-999\n1 21\n1 22", "fleet_catch.in, line 5: the checksum is in the wrong"),
    ("canum.in", "150", "15O", "canum.in, line 3: Cod, year 2001, season 2, age 1: '15O' is not a number"),
    ("canum.in", "150", "1-50", "'1-50' is not a number"),
    ("canum.in", "150", "1_50", "'1_50' is not a number"),
    ("canum.in", "150", "NaN", "'NaN' is not a number"),
    ("canum.in", "150", "1e999", "'1e999' is not a number"),
    ("canum.in", "150", "-150", "line 3: Cod, year 2001, season 2, age 1: the catch -150 is negative"),
    ("weca.in", "0.55", "0,55", "weca.in, line 3: Cod, year 2001, season 2, age 1: '0,55' has a comma"),
    ("weca.in", "0.55", "#DIV/0!", "weca.in, line 3: Cod, year 2001, season 2, age 1: '#DIV/0!' is an error value"),
    ("weca.in", "0.57", "1.#INF", "'1.#INF' is an error value"),
    ("weca.in", "0.55", "-0.55", "weca.in, line 3: Cod, year 2001, season 2, age 1: the weight -0.55 is negative"),
    ("west.in", " 6.3 ", " -1 ", "west.in, line 10: Cod, year 2001, season 1, age 1: the weight -1 is negative"),
    ("propmat.in", "0.21", "21", "line 2: Cod, year 2001, season 1, age 1: the proportion mature 21 is above 1"),
    ("fleet_info.dat", "1 1 1 1 1 -1", "1 1 3 3 3 -1", "line 4: survey Acoustic of Sprat: its ages, 3-3, are outside"),
    ("fleet_info.dat", "0 0.5", "0.7 0.5", "fleet_info.dat, line 3: survey Trawl survey of Cod: alpha 0.7 and beta"),
    ("fleet_catch.in", "22", "x", "fleet_catch.in, line 6: survey Acoustic, year 2003, age 1: 'x' is not a number"),
    ("species_names.in", "Sprat______\n", "", "species_names.in: too few names"),
    ("species_names.in", "Sprat", "Cod", "species 3 needs a name of its own"),
    (
        "stomcon_at_length.in",
        "0.3",
        "30",
        "line 1: year 2002, season 1, predator Grey seal, predator class 9, prey Sprat",
    ),
    ("stom_struc_at_length.in", "5 3 4", "5 2 4", "line 8: predator class 5: the rows must cover"),
    ("stom_struc_at_length.in", "3 1 1\n", "1 1 1\n", "line 12: prey 1: an other predator cannot be a prey"),
    ("SMS.dat", "2 # size.select", "7 #", "SMS.dat, line 46: size.select.model: 7 is not one of"),
    ("SMS.dat", "2 # size.select", "5 #", "SMS.dat, line 46: size.select.model 5 needs simple.ALK 1"),
    ("SMS.dat", "2 0 1 0 2", "2 2 1 0 2", "SMS.dat, line 14: species.info: Sprat: first_catch_age 2"),
    ("SMS.dat", "0 1 # of sprat", "1 0", "SMS.dat, line 30: catch.s2.group: stocks, Sprat"),
    ("SMS.dat", "1 3 1 2 # avg", "1 3 1 3 #", "SMS.dat, line 32: Sprat: avg.F.ages 1-3 are not within its ages"),
    ("SMS.dat", "2004 # last.year.m", "2005 #", "SMS.dat, line 5: first.year, first.year.model"),
    ("SMS.dat", "0 # use.overlap", "2", "use.overlap 2 does not work"),
    ("SMS.dat", "2 2 2 -1 # pred", "2 #", "phase.season.overlap: too few values"),
    ("SMS.dat", "3 # no.species", "2000000000", "SMS.dat, line 10: no.species: 2000000000 is not a whole number from"),
    ("SMS.dat", "2004 # last.year\n", "9004\n", "7004 years are above the limit of 1000"),
    ("stom_struc_at_length.in", "1 1 1 2 2 4", "1 1 1 2 2 4e9", "line 1: the numbers of rows"),
    ("alk_stom.in", "2 2 2", "2 2 900000000", "alk_stom.in, line 7: age 2: its length classes are not within"),
]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_sms(write(tmp_path_factory.mktemp("clean") / "run", files()))


def problems(folder, *edits):
    with pytest.raises(InputError) as raised:
        read_sms(write(folder, edited(*edits)))
    return raised.value.problems


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_gives_the_same_model(tmp_path, clean, way):
    assert read_sms(write(tmp_path / "run", {name: SAVED[way](text) for name, text in files().items()})) == clean


def test_letter_case_and_accents_in_paths(tmp_path, clean):
    assert read_sms(write(tmp_path / "på vej" / "run", {name.upper(): text for name, text in files().items()})) == clean


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_accents_in_names(tmp_path, encoding):
    names = "Gråsæl_____\nTorsk\nBrisling\n".encode(encoding)
    assert read_sms(write(tmp_path, edited(("species_names.in", None, names)))).predators.names == ("Gråsæl",)


def test_two_spellings_must_agree(tmp_path):
    if len(list(write(tmp_path / "case", {"a": "", "A": ""}).iterdir())) == 1:
        pytest.skip("this file system ignores letter case")
    assert "CANUM.IN and canum.in differ" in problems(tmp_path, ("CANUM.IN", None, "1"))[0]


@pytest.mark.parametrize(("file", "old", "new", "message"), FAULTS, ids=[fault[-1][-40:] for fault in FAULTS])
def test_a_fault_gives_one_message(tmp_path, file, old, new, message):
    found = problems(tmp_path, (file, old, new))
    assert len(found) == 1 and message in found[0]


def test_all_faults_are_reported_at_once(tmp_path):
    edits = [
        ("canum.in", None, None),
        ("weca.in", "0.55", "0,55"),
        ("propmat.in", "0.21", "21"),
        ("fleet_info.dat", "0 0.5", "0.7 0.5"),
        ("fleet_catch.in", "22", "x"),
        ("stomcon_at_length.in", "0.3 ", ""),
        ("alk_stom.in", "0.75", "-0.75"),
        ("SMS.dat", "2 0 1 0 2", "2 2 1 0 2"),
    ]
    assert sorted(re.split("[,:]", one)[0] for one in problems(tmp_path, *edits)) == sorted(one[0] for one in edits)


@pytest.mark.parametrize("ending", ["5 6", "-999\n5 6"])
def test_surplus_values_get_a_notice(tmp_path, clean, ending):
    model = read_sms(write(tmp_path / "run", edited(("other_food.in", "-999", ending))))
    assert model == clean
    assert any(re.match(r"other_food\.in, line \d: 2 surplus", notice) for notice in model.notices)


def test_a_file_above_the_limit_is_not_read(tmp_path):
    write(tmp_path, files())
    with (tmp_path / "canum.in").open("ab") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match=r"canum\.in: the file is above the limit"):
        read_sms(tmp_path)


def test_what_is_no_folder(tmp_path):
    for path in (tmp_path / "absent", write(tmp_path, files()) / "SMS.dat"):
        with pytest.raises(InputError, match="not a folder"):
            read_sms(path)


WORDS = ["", "0", "1", "2", "3", "4", "11", "51", "-1", "-2", "-999", "0.5", "1e9", "1e300", "-1e300", "1 1", "x", "#"]


def numbers_in(text):
    return [match for match in re.finditer(r"#.*|\S+", text) if not match[0].startswith("#")]


@st.composite
def mutated(draw, change, most):
    texts = files(draw(st.sampled_from([2023, 2023, 2017, 2011, 2009])))
    structural = ["SMS.dat"] * 10 + ["fleet_info.dat", "stom_struc_at_length.in", "alk_stom.in"] * 3
    choices = random.Random(draw(st.integers(0, 2**32)))  # evenly, where hypothesis would favour the first files
    for _ in range(draw(st.integers(1, most))):
        name = choices.choice([*structural, *(name for name in texts if "names" not in name)])
        if words := numbers_in(texts[name]):
            word = choices.choice(words)
            texts[name] = texts[name][: word.start()] + change(choices, word[0]) + texts[name][word.end() :]
    return texts


@settings(derandomize=True, max_examples=examples(120), deadline=None)
@given(mutated(lambda choices, word: choices.choice(WORDS), 3))
def test_mutated_files_give_a_model_or_an_error_that_names_a_file(texts):
    with tempfile.TemporaryDirectory() as folder:
        try:
            read_sms(write(Path(folder), texts))
        except InputError as error:
            assert all(re.match(r"\w+\.(in|dat)\b", problem) for problem in error.problems), error


def typo(choices, word):
    at = choices.randrange(len(word) + 1)
    return word[:at] + choices.choice("Olx,;'") + word[at:]


@settings(derandomize=True, max_examples=examples(40), deadline=None)
@given(mutated(typo, 1))
def test_a_typo_is_an_error_or_changes_nothing(texts):
    with tempfile.TemporaryDirectory() as folder:
        try:
            model = read_sms(write(Path(folder), texts))
        except InputError as error:
            assert re.match(r"\S+, line \d+: ", error.problems[0]), error
        else:  # only in a checksum
            assert any("surplus" in notice for notice in model.notices)
            assert any(re.search(r"[Olx,;'].* # checksum", text) for text in texts.values())
