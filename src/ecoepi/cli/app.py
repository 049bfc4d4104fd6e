"""The Typer application, with its verbs in the order of `--help`."""

import inspect
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated

import typer

import ecoepi

_VERBS = """
    analyze equilibria formulas simulate bifurcate sweep basins check rescale
    advise control fit sensitivity convert examples serve
"""
_Language = Annotated[
    str,
    typer.Option("--lang", metavar="CODE", help="Write results in en (English) or id (Bahasa Indonesia)."),
]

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


def _with_language(verb: Callable[..., None]) -> Callable[..., None]:
    @wraps(verb)
    def command(lang: str, **arguments: object) -> None:
        from ecoepi.present.wording import speak

        speak(lang)
        verb(**arguments)

    # Typer reads the options from the signature and the annotations.
    own = inspect.signature(verb, eval_str=True).parameters.values()
    every = [
        *own,
        inspect.Parameter("lang", inspect.Parameter.KEYWORD_ONLY, default="en", annotation=_Language),
    ]
    vars(command)["__signature__"] = inspect.Signature(every)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
    return command


for _verb in _VERBS.split():
    app.command()(_with_language(getattr(import_module(f"ecoepi.cli.verbs.{_verb}"), _verb)))
