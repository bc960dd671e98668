"""`flsms edit`."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flsms
from flsms.cli.results import print_warnings
from flsms.cli.runs import SOURCES, add_branch_argument, collected, read_source

if TYPE_CHECKING:
    from flsms.objects import Assessment

_EDITS = ("drop_survey", "drop_species", "add_years", "end", "add_survey", "add_predator", "plus_group")
# The arguments that mean something only beside one of these edits.
_NEEDS = {
    **dict.fromkeys(("carry", "average"), ("add_years", "end")),
    "over": ("average",),
    "other_food": ("add_predator",),
    "set": ("add_survey", "add_predator"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Several edits are made in the order in which they are listed here."
    parser.add_argument("run", metavar="RUN", type=Path, help=SOURCES)
    parser.add_argument(
        "-o",
        "--output",
        metavar="TARGET",
        required=True,
        help="the edited model: a .nc or .xlsx file, or an SMS folder",
    )
    parser.add_argument("--tables", action="store_true", help="fill the folder with CSV files, not for SMS")
    add_branch_argument(parser)
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    parser.add_argument("--drop-survey", metavar="NAME", help="surveys to leave out", **many)
    parser.add_argument("--drop-species", metavar="NAME", help="stocks or other predators to leave out", **many)
    parser.add_argument("--add-years", metavar="TABLES", help="workbooks, folders or CSV files of new years", **many)
    parser.add_argument("--end", metavar="YEAR", type=int, help="the new last year (default: the last with catches)")
    parser.add_argument("--carry", metavar="SLOT", help="slots that repeat the year before, or all", **many)
    parser.add_argument("--average", metavar="SLOT", help="slots that take the mean of the last years, or all", **many)
    parser.add_argument("--over", metavar="N", type=int, help="the number of years in that mean (default: 3)")
    parser.add_argument("--add-survey", metavar="TABLES", help="the tables of new surveys", **many)
    parser.add_argument("--add-predator", metavar="TABLES", help="a new other predator's numbers and stomachs", **many)
    parser.add_argument("--other-food", metavar="TONNES", type=float, help="the biomass of its other food")
    parser.add_argument(
        "--set", metavar="OPTION=VALUE", help="options of the new survey or predator, such as startf=0.5", **many
    )
    parser.add_argument("--plus-group", metavar="[SPECIES=]AGE", help="lower plus groups, such as Cod=8", **many)


def run(args: argparse.Namespace) -> int:
    from flsms.objects.errors import raise_problems
    from flsms.objects.notices import serious

    raise_problems(_usage_problems(args))
    source = read_source(args.run, branch=args.branch)[0]
    model = source.model if isinstance(source, flsms.Fit) else source
    new = _edited(model, args)
    with collected() as written:
        _write(new, args.output, args.tables)
    notices = [*new.notices[len(model.notices) :], *written, *_found_by_check(new)]
    warnings = serious(notices)
    if args.json:
        print(json.dumps({"target": args.output, "notices": notices, "warnings": warnings}))
    if not args.quiet:
        print(*(text for text in notices if text not in warnings), f"wrote {args.output}", sep="\n", file=sys.stderr)
    print_warnings(warnings, args.json)
    return 0


def _found_by_check(model: "Assessment") -> list[str]:
    """A wrong unit in the new data is best found now. A model that is still incomplete is written all the same."""
    from flsms.objects.notices import Serious

    try:
        return [warning for warning in flsms.check(model).warnings if warning not in model.notices]
    except flsms.InputError as error:
        return [Serious(f"the model cannot be fitted yet: {problem}") for problem in error.problems]


def _flags(names: tuple[str, ...]) -> str:
    return " or ".join(f"--{name.replace('_', '-')}" for name in names)


def _usage_problems(args: argparse.Namespace) -> Iterator[str]:
    given = {name for name, value in vars(args).items() if value is not None and value != []}
    if given.isdisjoint(_EDITS):
        yield f"name an edit: {_flags(_EDITS)}"
    for name, edits in _NEEDS.items():
        if name in given and given.isdisjoint(edits):
            yield f"{_flags((name,))} needs {_flags(edits)}"
    if given >= {"set", "add_survey", "add_predator"}:
        yield "--set can be for a survey or for a predator; add them one at a time"
    yield from (f"--set takes OPTION=VALUE, not {text!r}" for text in args.set if "=" not in text)
    target = Path(args.output)
    if not _is_folder(args.output) and target.suffix.lower() not in (".nc", ".xlsx"):
        yield f"{target}: its ending must be .nc or .xlsx; end a folder's name with /"
    if args.tables and target.suffix.lower() == ".nc":
        yield f"--tables writes a folder of CSV files, and {target} names a netCDF file"
    for path in map(Path, [args.run, *args.add_years, *args.add_survey, *args.add_predator]):
        if target.exists() and path.exists() and target.samefile(path):
            yield f"{target} is an input of the edit, and is not overwritten"


def _edited(model: "Assessment", args: argparse.Namespace) -> "Assessment":
    options = {name.strip(): _value(text) for name, _, text in (pair.partition("=") for pair in args.set)}
    if args.drop_survey:
        model = model.drop_survey(*args.drop_survey)
    if args.drop_species:
        model = model.drop_species(*args.drop_species)
    if args.add_years or args.end is not None:
        over = {} if args.over is None else {"over": args.over}
        model = model.add_years(
            *args.add_years, end=args.end, carry=_slots(args.carry), average=_slots(args.average), **over
        )
    if args.add_survey:
        model = model.add_survey(*args.add_survey, **options)
    if args.add_predator:
        model = model.add_predator(*args.add_predator, other_food=args.other_food, **options)
    for name, _, age in (text.rpartition("=") for text in args.plus_group):
        model = model.set_plus_group({name: _value(age)} if name else _value(age))
    return model


def _slots(words: list[str]) -> list[str]:
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def _value(text: str) -> Any:
    """A number, true, false or a list such as [1,2], and otherwise the text itself."""
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return text


def _is_folder(target: str) -> bool:
    return Path(target).is_dir() or not Path(target).suffix or target.endswith(("/", "\\"))


def _write(model: "Assessment", target: str, tables: bool) -> None:
    if _is_folder(target) and not tables:
        flsms.write_sms(model, target)
    elif target.lower().endswith(".nc"):
        model.to_netcdf(target)
    else:
        flsms.write_tables(model, target)
