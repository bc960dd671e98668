"""`sms`: takes the place of the original executable in scripts, with its flags, in the current folder."""

import argparse
import sys
from collections.abc import Sequence

from flsms._version import __version__
from flsms.cli import exit_status
from flsms.cli.streams import print_in_utf8

# ADMB's settings of memory and screen output, which have nothing to act on here.
_IDLE_SWITCHES = ("-nox",)
_IDLE_NUMBERS = ("-gbs", "-cbs", "-ams", "-ndv", "-mno", "-iprint")


def _count(text: str, least: int = 0) -> int:
    """R writes 100000 as 1e+05."""
    try:
        number = float(text)
    except ValueError:
        number = -1.0
    if number < least or not number.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
    return int(number)


def _positive(text: str) -> int:
    return _count(text, 1)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sms",
        description=f"flsms {__version__} in the place of the SMS program. It reads and writes the current folder.",
        epilog="Exit status: 0 done; 2 bad input or usage; 3 not converged (results are written, and marked).",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("-ind", metavar="FILE", default="sms.dat", help="the option file (default: %(default)s)")
    add("-ainp", "-binp", metavar="FILE", help="start values, as sms.par or sms.bar (default: sms.pin, if it exists)")
    add("-phase", metavar="N", type=_count, help="the first phase; the result is always that of the last")
    add("-nohess", "-est", action="store_true", help="compute no standard errors")
    add("-maxfn", metavar="N", type=_count, default=20_000, help="most evaluations; 0 evaluates at the start values")
    add("-mcmc", metavar="N", type=_positive, help="after the fit, save N / K draws in sms.psv")
    add("-mcsave", metavar="K", type=_positive, default=1, help="see -mcmc; the draws need no thinning")
    add("-mceval", action="store_true", help="fit nothing, but forecast from each draw by hcr_options.dat")
    add("-mcseed", metavar="N", type=_count, default=1, help="seeds the draws and the forecast (default: %(default)s)")
    add(
        "-branch",
        "--branch",
        choices=("sandeel", "key-run"),
        help="the branch of SMS that the folder is for (default: FLSMS_BRANCH, or else what its files show)",
    )
    for flag in _IDLE_SWITCHES:
        add(flag, action="store_true", help="accepted, and not needed")
    for flag in _IDLE_NUMBERS:
        add(flag, metavar="N", help="accepted, and not needed")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    print_in_utf8()
    parser = build_parser()
    args, unknown = parser.parse_known_args(argv)
    if unknown:
        parser.error(f"not supported by flsms: {' '.join(unknown)}")
    from flsms.cli.standin_run import run

    return exit_status("sms", lambda: run(args))


if __name__ == "__main__":
    sys.exit(main())
