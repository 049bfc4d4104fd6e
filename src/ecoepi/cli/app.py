"""The Typer application, with its verbs in the order of `--help`."""

from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

import ecoepi

_VERBS = """
    analyze equilibria formulas simulate bifurcate sweep basins check rescale
    advise control fit sensitivity convert examples serve
"""

app = typer.Typer(
    help="Type a population model as the paper prints it, and get its whole analysis.",
    epilog="To begin:  ecoepi examples",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ecoepi {ecoepi.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


for _verb in _VERBS.split():
    if find_spec(f"ecoepi.cli.verbs.{_verb}"):
        app.command()(getattr(import_module(f"ecoepi.cli.verbs.{_verb}"), _verb))
