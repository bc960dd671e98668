"""Reading a Lowestoft index file and the files that it lists."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import xarray as xr

from flsms.io.lowestoft.sam_folder import SAM_FILES, SAM_SURVEYS, read_sam_folder, with_landings
from flsms.io.lowestoft.tables import catch_table, read_table, stock_of
from flsms.io.lowestoft.text import TABLES, Text
from flsms.io.lowestoft.tuning import is_tuning, read_surveys, within
from flsms.objects import Assessment, Control, FLStock, InputError
from flsms.objects.notices import Serious

_EXPECTED = ("catch_wt", "stock_wt", "m", "mat", "harvest_spwn", "m_spwn")


def read_lowestoft(
    index_file: str | os.PathLike[str],
    tuning_file: str | os.PathLike[str] | None = None,
    *,
    species: str | None = None,
    sam_model: bool = True,
) -> Assessment:
    """Read one stock with its surveys from Lowestoft (VPA) files.

    Parameters
    ----------
    index_file : str or path-like
        An index file that lists the other files. It may also be a folder as SAM's users keep it, with cn.dat,
        sw.dat, survey.dat and so on, in it or in its subfolder data.
    tuning_file : str or path-like, optional
        A file of surveys, in place of those that the index lists or the folder holds.
    species : str, optional
        The stock's name. By default it is the title of the index, or the name of the folder.
    sam_model : bool
        Whether a folder with a model.cfg gets the state-space model that this describes. Otherwise it gets SMS's.

    Returns
    -------
    Assessment
        An annual model of one stock. Tables are aligned by their years and ages, and negative values are missing.
        Its ``notices`` say what was absent, assumed or left out. An index file names no ages for mean F, so set
        ``min_fbar`` and ``max_fbar`` yourself.

    Raises
    ------
    InputError
        If a file is malformed, there are no catch numbers, or a model.cfg asks for more than the core of SAM.

    See Also
    --------
    flsms.write_lowestoft : Write such files.
    flsms.read_sms : Read a run folder of SMS.

    Examples
    --------
    >>> import flsms
    >>> flsms.write_lowestoft(flsms.demo(), "herring/index.txt", species="Herring")
    >>> model = flsms.read_lowestoft("herring/index.txt")
    >>> model.stocks.names, model.years
    (('Herring',), range(1991, 2021))
    """
    path = Path(index_file)
    if path.is_dir():
        return read_sam_folder(path, Path(tuning_file) if tuning_file else None, species, sam_model)
    index = Text(path)
    notices: list[str] = []
    absent: list[str] = []
    files = list(_listed_files(index, path.parent, absent))
    tuning = [file for file in files if is_tuning(file) or file.name.lower() == SAM_SURVEYS]
    slots = _tables([file for file in files if file not in tuning], notices)
    if not {"catch_n", "landings_n"} & set(slots):
        raise InputError([f"{index.name} lists no file of catch numbers that could be read", *absent, *notices])
    name = species or re.sub(r"\W*\bindex( file)?$", "", " ".join(index.title.split()), flags=re.IGNORECASE)
    stock = stock_of(slots, name or "Stock", notices)
    tuning = [Text(Path(tuning_file))] if tuning_file else tuning
    surveys = within([survey for file in tuning for survey in read_surveys(file, notices).values()], stock, notices)
    notices = [*_assumed(stock, bool(surveys), absent), *notices]
    return Assessment(stock, surveys, control=_catch_years(slots, stock), name=stock.names[0], notices=notices)


def _assumed(stock: FLStock, surveyed: bool, absent: list[str]) -> Iterator[str]:
    """An absent file matters only if the stock lacks something, for old indices list files that only a VPA needs."""
    lacking = [slot for slot in _EXPECTED if slot not in stock] + ["surveys"] * (not surveyed)
    yield from (Serious(f"{notice}; the stock has no {', '.join(lacking)}") if lacking else notice for notice in absent)
    if untold := [slot for slot in ("harvest_spwn", "m_spwn") if slot not in stock]:
        yield f"no file gives {' or '.join(untold)}, so that share of mortality before spawning is 0"
    first, last = stock.age.values[[0, -1]]
    yield f"mean F is over all ages, {first}-{last}, as the files name none; set min_fbar and max_fbar"


def _catch_years(slots: dict[str, xr.DataArray], stock: FLStock) -> Control:
    """Weights and M often run a year beyond the catches, which alone say what can be assessed."""
    caught = catch_table(slots).year.values
    if caught.size == stock.year.size:
        return Control()
    return Control(first_year=int(caught[0]), last_year=int(caught[-1]))


def _listed_files(index: Text, folder: Path, absent: list[str]) -> Iterator[Text]:
    first = index.take("the number of sexes, on the second line of a Lowestoft index file", 1)
    if len(first.values) > 1 and index.lines and index.lines[0].values:
        raise InputError(
            f"{index.name} is a table; name the index file that lists it, or the folder if that has cn.dat"
        )
    if first.values[0] != 1:
        raise index.error(first, f"an index file for both sexes together has 1 here, not {first.values[0]:g}")
    for line in index.lines:
        if line.text.startswith("*"):  # holds the place of a file that the stock does not have
            continue
        whole = line.text.strip("\"'")
        path = _find(folder, whole) or _find(folder, whole.split()[0].strip("\"'") if whole.split() else "")
        if path is None:
            absent.append(f"{index.name}, line {line.number}: {line.text[:200]} is listed, but absent")
        else:
            yield Text(path)


def _find(folder: Path, name: str) -> Path | None:
    """The file, also where the index has another letter case, or a path on its author's machine."""
    spelt = PureWindowsPath(name)
    if os.path.isfile(folder / spelt.as_posix()):
        return folder / spelt.as_posix()
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() == spelt.name.lower() and p.is_file()), None)


def _tables(files: list[Text], notices: list[str]) -> dict[str, xr.DataArray]:
    """Each file is what its code says, unless it has one of SAM's names and the codes contradict those."""
    named = [file for file in files if file.name.lower() in SAM_FILES]
    names = {file.name.lower() for file in named}
    codes = [code for file in named for line in file.lines[:1] for code in line.values[1:2]]
    if "cn.dat" not in names or (all(map(_code_fits_name, named)) and len({*codes}) == len(codes)):
        return _by_code(files, notices)
    notices.append(f"{', '.join(file.name for file in named)} are known by their names, as in SAM, not by their codes")
    slots = {SAM_FILES[file.name.lower()]: file.without_code() for file in named}
    tables = {slot: read_table(file, slot, notices) for slot, file in slots.items()}
    others = _by_code([file for file in files if file not in named], notices)
    if twice := sorted({*tables} & {*others}):
        raise InputError(f"both {tables[slot].name} and {others[slot].name} hold {slot}" for slot in twice)
    if "discards_n" in others:
        raise InputError("the codes of the files contradict their names, so the catch is not known; correct the codes")
    return with_landings(others | tables, notices)


def _code_fits_name(file: Text) -> bool:
    codes = file.lines[0].values[1:2] if file.lines else []
    meant = SAM_FILES[file.name.lower()]
    return any(TABLES[int(code)][0] in (meant, meant.replace("catch", "landings")) for code in codes if code in TABLES)


def _by_code(files: list[Text], notices: list[str]) -> dict[str, xr.DataArray]:
    headers = [file.take("the number of sexes and the code of the table", 2) for file in files]
    # The first three tables are the landings where catch or discards are listed too, and otherwise the catch.
    split = {"catch_n", "discards_n"} & {TABLES[int(h.values[1])][0] for h in headers if h.values[1] in TABLES}
    slots: dict[str, xr.DataArray] = {}
    for file, header in zip(files, headers, strict=True):
        sexes, code = header.values[:2]
        if sexes != 1:
            raise file.error(header, f"flsms reads tables for both sexes together, marked 1, not {sexes:g}")
        if code not in TABLES:
            notices.append(f"{file.name} is left out: flsms has no use for a table with code {code:g}")
            continue
        slot = TABLES[int(code)][0] if split else TABLES[int(code)][0].replace("landings", "catch")
        if slot in slots:
            raise file.error(header, f"code {code:g} means {slot}, which {slots[slot].name} already holds")
        slots[slot] = read_table(file, slot, notices)
    return slots
