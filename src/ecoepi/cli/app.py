"""The Typer application. It gives each verb of `VERBS` the argument and the flags that all share."""

from collections.abc import Callable
from functools import partial, wraps
from importlib import import_module
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

import ecoepi
from ecoepi.cli import options
from ecoepi.verbs import VERBS, Result

_parameter = partial(Parameter, kind=Parameter.KEYWORD_ONLY)
_MODEL = _parameter("model", annotation=options.ModelArgument)
_OF_A_REQUEST = (
    _parameter("settings", default=None, annotation=options.Settings),
    _parameter("scenario", default=None, annotation=options.ScenarioOption),
    _parameter("as_json", default=False, annotation=options.AsJson),
    _parameter("target", default=None, annotation=options.OutputOption),
)
_OF_EVERY_VERB = (
    _parameter("lang", default="en", annotation=options.Language),
    _parameter("verbose", default=False, annotation=options.Verbose),
)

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


def _command(verb: Callable[..., None], result: Result | None) -> Callable[..., None]:
    """What Typer calls. It gathers the shared flags into the `request` of a verb that takes one."""
    own = {name: p.replace(kind=Parameter.KEYWORD_ONLY) for name, p in signature(verb).parameters.items()}

    @wraps(verb)
    def command(lang: str, verbose: bool, **given: Any) -> None:
        from ecoepi.present.wording import speak

        speak(lang)
        if "request" in own:
            from ecoepi.cli.request import Request

            shared = {flag.name: given[flag.name] for flag in _OF_A_REQUEST}
            given["request"] = Request(result, given["model"] or "", **shared)
        run = verb
        if verbose:
            from ecoepi.present.verbose import showing_trace

            run = showing_trace()(verb)
        run(**{name: given[name] for name in own})

    # Typer reads the options from the signature and the annotations, and lists them in this order.
    every = [own.get("model", _MODEL)]
    every += [p for name, p in own.items() if name not in ("request", "model", "time_limit")]
    every += _OF_A_REQUEST if "request" in own else ()
    every += [own["time_limit"], *_OF_EVERY_VERB] if "time_limit" in own else _OF_EVERY_VERB
    vars(command)["__signature__"] = Signature(every)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
    return command


for _name, _verb in VERBS.items():
    app.command()(_command(getattr(import_module(f"ecoepi.cli.verbs.{_name}"), _name), _verb.result))
