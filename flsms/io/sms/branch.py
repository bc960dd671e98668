"""Which branch of the SMS program a folder was made for."""

import os
from typing import Literal, NamedTuple, get_args

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.folder import Folder
from flsms.io.sms.options import RawOptions
from flsms.io.sms.text import read_text
from flsms.io.sms.tokens import CHECKSUM
from flsms.objects.control import Control
from flsms.objects.errors import InputError

Branch = Literal["sandeel", "key-run"]
VARIABLE = "FLSMS_BRANCH"
# Since 2017 the key-run program stops unless each of these ends in a checksum. The sandeel branch has no checksums.
_CHECKED = ("canum.in", "weca.in", "west.in", "natmor.in", "propmat.in", "fleet_info.dat", "fleet_catch.in")
_TABLE = "summary_table_raw.out"
_SANDEEL_COLUMN = "Mean.Fsum"


class Choice(NamedTuple):
    """A branch and the reason for it. It is not `firm` where the folder also points to the other."""

    branch: Branch
    reason: str
    firm: bool = True


KEY_RUN = Choice("key-run", "it is the default")


def branch_of(control: Control) -> Branch:
    """The branch whose files a model is written as."""
    return "sandeel" if control.has_quirk("sandeel_outputs") else "key-run"


def choose_branch(folder: Folder, options: RawOptions, named: str | None, multi: bool) -> Choice:
    """The branch that is `named`, or else that of the environment variable, or else the one that the files show."""
    source = "the branch" if named is not None else VARIABLE
    if named is None:
        named = os.environ.get(VARIABLE) or None
    if named is None:
        return _recognised(folder, options)
    if named not in get_args(Branch):
        raise InputError(f'{source} must be "sandeel" or "key-run", not {named!r}')
    if named == "key-run":
        return Choice("key-run", f"{source} was given")
    if foreign := "predation" if multi else _key_run_option(options):
        raise InputError(f'{source} is "sandeel", but {options.where("")} has {foreign}, which needs "key-run"')
    return Choice("sandeel", f"{source} was given")


def _key_run_option(options: RawOptions) -> str:
    """An option that the sandeel branch lacks."""
    if (options["obj.func.weight"][options.n_others :, 4] < 0).any():
        return "technical creep"
    return "selected species" if options["no.species"] < 0 else ""


def _recognised(folder: Folder, options: RawOptions) -> Choice:
    if options.n_predators:
        return Choice("key-run", "it has predators")
    if option := _key_run_option(options):
        return Choice("key-run", f"it has {option}")
    if options.dialect.year < layout.CURRENT:
        return Choice("key-run", f"its option file, in the layout of {options.dialect.year}, is older than the other")
    choice = _by_inputs(folder, options)
    heading = _first_line(folder, _TABLE)
    if _SANDEEL_COLUMN in heading:
        if choice.branch == "sandeel":
            return choice._replace(firm=True)
        return Choice("sandeel", f"its {_TABLE} is of that branch, although {choice.reason}", firm=False)
    if heading and choice.branch == "sandeel" and not _first_line(folder, "sms.rep").startswith("flsms"):
        return Choice("sandeel", f"{choice.reason}, although its {_TABLE} is of another program", firm=False)
    return choice


def _by_inputs(folder: Folder, options: RawOptions) -> Choice:
    found = {file: values for file in _CHECKED if (values := folder.peek(file)) is not None}
    lacking = [file for file, values in found.items() if CHECKSUM not in values]
    if not lacking:
        return Choice("key-run", f"its files end in the checksum {CHECKSUM}")
    if len(lacking) < len(found):
        branch: Branch = "sandeel" if 2 * len(lacking) > len(found) else "key-run"
        reason = f"{len(found) - len(lacking)} of its {len(found)} main files end in the checksum {CHECKSUM}"
        return Choice(branch, reason, firm=False)
    # The sandeel branch serves single short-lived stocks. Other folders without checksums may just be old.
    seasonal = options["last.season"] > 1 or np.any(options["species.info"][:, layout.EFFORT])
    reason = f"its files lack the checksum {CHECKSUM} that the key-run program demands"
    return Choice("sandeel", reason, firm=bool(options.n_species == 1 and seasonal))


def _first_line(folder: Folder, file: str) -> str:
    """Outputs are only a hint, so one that is absent or damaged is passed over."""
    try:
        return read_text(folder.find(file)).partition("\n")[0]
    except InputError:
        return ""
