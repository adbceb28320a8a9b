"""The ``infra-mdp`` command.

Each subcommand is a module here, with ``add_arguments(parser)`` and a ``run(arguments)`` that
returns what to show: text, or an answer with ``__str__`` and ``to_dict``.
"""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from infra_mdp.cli.interruption import interruptible
from infra_mdp.versions import __version__
from mdp_models.core.catalogue import LANGUAGES
from mdp_models.core.errors import InfeasibleError, InfraMDPError, ModelWarning, SolverError
from mdp_models.core.language import say, speaking
from mdp_models.core.options import set_by_case_file

_COMMANDS = {  # not translated
    "solve": "find the best policy for a case",
    "compare": "solve a case by LP and by the other methods, side by side",
    "frontier": "trace a case's trade-off curve",
    "evaluate": "give the exact figures of a saved policy on a case",
    "report": "write one self-contained HTML page about a case",
    "sweep": "solve a case over a grid of parameters",
    "fit": "estimate deterioration from inspection records",
    "forecast": "forecast the condition of the assets in some records, with no work",
    "backtest": "try several fits of inspection records against their own history",
    "worklist": "list next year's treatments, asset by asset",
    "scenarios": "compare a network under several budgets, doing nothing and worst first",
    "examples": "list the example cases, or copy one to edit",
    "reproduce": "write the figures and tables of the five papers",
}
_BAD_INPUT, _INFEASIBLE, _NOT_SOLVED, _INTERRUPTED = 2, 3, 4, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    try:
        with interruptible():
            return _run(argv)
    except KeyboardInterrupt:
        print(say("infra-mdp: interrupted"), file=sys.stderr)
        return _INTERRUPTED


def _run(argv: Sequence[str] | None) -> int:
    # Imports that take a while wait until Ctrl-C can be answered.
    from infra_mdp.cli.shared import language_from

    arguments = _parser().parse_args(argv)
    with speaking(language_from(arguments)):
        return _answer(arguments)


def _answer(arguments: argparse.Namespace) -> int:
    from infra_mdp.cli.shared import sparing_inputs
    from infra_mdp.saving import to_json

    flags = [f"--{name.replace('_', '-')}" for name in vars(arguments)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack users' letters
    try:
        with warnings.catch_warnings(action="default", category=ModelWarning):
            warnings.showwarning = _show_warning
            with sparing_inputs(arguments), set_by_case_file(or_flags=flags):
                answer = arguments.run(arguments)
        print(to_json(answer) if arguments.json else answer, flush=True)
    except InfraMDPError as error:
        print(say("infra-mdp: error: {error}", error=error), file=sys.stderr)
        if isinstance(error, InfeasibleError):
            return _INFEASIBLE
        return _NOT_SOLVED if isinstance(error, SolverError) else _BAD_INPUT
    except BrokenPipeError:
        # The reader, such as head, has seen enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="infra-mdp",
        description="When to inspect and repair roads and bridges, and what it will cost.",
        epilog="Start with: infra-mdp examples",
    )
    parser.add_argument("--version", action="version", version=f"infra-mdp {__version__}")
    _add_common_flags(parser)
    parser.set_defaults(json=False, language=None)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        module = importlib.import_module(f"infra_mdp.cli.{name}")
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        module.add_arguments(command)
        _add_common_flags(command)
        command.set_defaults(run=module.run)
    return parser


def _add_common_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that may come before or after the subcommand, whose defaults would win."""
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON in place of text"
    )
    parser.add_argument(
        "--language",
        choices=LANGUAGES,
        default=argparse.SUPPRESS,
        help="of the output: English or Japanese; default: the case's own, or else en",
    )


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(say("infra-mdp: warning: {warning}", warning=message), file=sys.stderr)
