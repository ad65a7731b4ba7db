"""The sub-commands and their flags. Options that a preset may set default to None."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Sequence

from hs_coco import __version__
from hs_coco.cli import values

PAPERS = ("elabd2010", "qin2011", "chakraborty2009", "zhao2020", "binol2018")
SOLVER = "a name from `hs-coco list`, or your own solver as module:function"
DATA = "a COCO data folder, .tgz or .zip"


def parse(argv: Sequence[str]) -> Namespace:
    # Abbreviated flags would become part of the interface, and break when a flag is added.
    parser = ArgumentParser(
        "hs-coco", description="Harmony Search on COCO/BBOB.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"hs-coco {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}
    for name, purpose, add_flags in (
        ("run", "benchmark solvers, then report", _run),
        ("list", "show the solvers and their parameters", lambda _: None),
        ("timing", "measure the time per evaluation, as COCO asks", _timing),
        ("report", "make tables and figures of one data set, or compare several", _report),
        ("check", "name what is missing, duplicated or damaged in a data set", _check),
        ("archive", "pack a data set for the COCO archive", _archive),
        ("reproduce", "rerun a paper's experiment, beside its published figures", _reproduce),
    ):
        commands[name] = choices.add_parser(
            name, help=purpose, description=purpose, allow_abbrev=False
        )
        add_flags(commands[name])
    words = values.join_lists(argv)
    if words and words[0] in commands:  # only this way may names stand on both sides of a flag
        return commands[words[0]].parse_intermixed_args(words[1:], Namespace(command=words[0]))
    return parser.parse_args(words)


def _run(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("solvers", nargs="+", metavar="SOLVER", help=SOLVER)
    add("--suite", help="bbob (default), or bbob-noisy, -largescale, -mixint, -constrained, -boxed")
    _list(parser, "--dimensions", "default: all but the suite's largest, so 2,3,5,10,20 on bbob")
    _list(parser, "--functions", "such as 1-5,8; default: all")
    _list(parser, "--instances", "default: 1-15")
    add("--year", type=values.whole(0, 9999), help="take the instances of that year's workshop")
    add("--budget", type=values.positive, help="evaluations per dimension; default: 1e3")
    add("--restarts", action=BooleanOptionalAction, help="restart on stagnation; default: on")
    add("--preset", type=str.lower, help="elabd2010: instances 1-15, budget 1e5, no restarts")
    add("--no-report", action="store_true", help="leave out the report in ./ppdata")
    add("--batch", type=values.batch, default=(1, 1), metavar="K/N", help="run share K of N")
    _set(parser)
    _execution(parser)


def _timing(parser: ArgumentParser) -> None:
    parser.add_argument("solver", metavar="SOLVER", help=SOLVER)
    _list(parser, "--dimensions", "default: 2,3,5,10,20")
    parser.add_argument(
        "--seconds", type=values.positive, default=30.0, help="for each dimension; default: 30"
    )
    _set(parser)
    _output(parser, "exdata", "the solver's data folders in here receive the result")


def _report(parser: ArgumentParser) -> None:
    parser.add_argument(
        "data", nargs="+", metavar="DATA", help=f"{DATA}, or an archived name: bbob/2009/BIPOP"
    )
    parser.add_argument("--full", action="store_true", help="add PDFs and per-function plots")
    _output(parser, "ppdata", "the folder for reports")


def _check(parser: ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help=DATA)
    parser.add_argument(
        "--submission", action="store_true", help="require all that the COCO archive expects"
    )


def _archive(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", help=DATA)
    add("--output", type=values.path, metavar="FILE.tgz", help="default: the data's name, in .")
    add("--allow-incomplete", action="store_true", help="pack it whatever `check` finds")


def _reproduce(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", type=str.lower, choices=PAPERS)
    add("--runs", type=values.whole(2, 999), metavar="N", help="default: as in the paper")
    _list(parser, "--dimensions", "default: as in the paper")
    _list(parser, "--functions", "by the paper's numbers; default: all")
    add("--solvers", metavar="LIST", help="some of the paper's algorithms, such as hs,hsdm")
    add("--max-evaluations", type=values.whole(1, 10**15), metavar="N", help="cap each run")
    _execution(parser)


def _execution(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=values.whole(0, 2**64 - 1), default=1, metavar="N", help="default: 1")
    add("--workers", type=values.whole(1, 4096), metavar="N", help="default: all usable cores")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster: tcp://host:8786")
    _output(parser, "exdata", "each experiment gets a folder in here")


def _list(parser: ArgumentParser, flag: str, text: str) -> None:
    parser.add_argument(flag, type=values.ranges, action="extend", metavar="LIST", help=text)


def _set(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        type=values.setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter of the solver; repeatable",
    )


def _output(parser: ArgumentParser, default: str, text: str) -> None:
    parser.add_argument(
        "--output", type=values.path, default=default, metavar="DIR", help=f"{text} ({default})"
    )
