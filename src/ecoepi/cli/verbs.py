"""The verbs and their flags. Each imports its work late, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated

import typer

import ecoepi
from ecoepi.cli import FAILED

app = typer.Typer(
    help="Type a population model as the paper prints it, and get its whole analysis.",
    epilog="To begin:  ecoepi examples",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Source = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or the name of a built-in example.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter or a start, after the scenario. Repeatable."
    ),
]
Scenario = Annotated[
    str | None, typer.Option("--scenario", metavar="NAME", help="Use this scenario's values.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Target = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write a file; its ending picks the format."),
]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", help="Stop searching then, and say what is left open."),
]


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


@app.command()
def analyze(
    model: Source,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: AsJson = False,
    target: Target = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Do the whole analysis, and write a report.

    Prints a summary and writes NAME.html, unless -o (.html, .json) or --json is given.
    """
    from ecoepi.cli.request import Request

    loaded = ecoepi.load(model)
    if not (target or as_json):
        target = Path(f"{loaded.name}.html")
    request = Request(model, settings, scenario, as_json, target)
    with request.working("Analysis"):
        result = ecoepi.analyze(
            loaded, scenario=scenario, changes=request.changes(loaded), time_limit=time_limit
        )
    request.deliver(result)


@app.command()
def equilibria(
    model: Source,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: AsJson = False,
    target: Target = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find every equilibrium and its stability.

    -o writes .csv, .json or .html.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Equilibria"):
        result = ecoepi.equilibria(request.model(), time_limit=time_limit)
    request.deliver(result)


@app.command()
def formulas(
    model: Source,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: AsJson = False,
    target: Target = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Give equilibria, conditions and R0 in symbols.

    -o writes .html or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Formulas"):
        result = ecoepi.formulas(request.model(), time_limit=time_limit)
    request.deliver(result)


@app.command()
def simulate(
    model: Source,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="The end time. Else the model's `until:`, or one is chosen."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="auto|rk4", help="rk4 is the fixed-step scheme.")] = "auto",
    step: Annotated[float | None, typer.Option(metavar="H", help="The step of rk4.")] = None,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: AsJson = False,
    target: Target = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Follow the populations from their start.

    -o writes .csv, .json, .png, .svg, .pdf or .html. A run that stops early is still written, and the
    exit code is 3.
    """
    from ecoepi.cli.request import Request

    if method not in ("auto", "rk4"):
        raise typer.BadParameter("choose auto or rk4.", param_hint="--method")
    request = Request(model, settings, scenario, as_json, target)
    with request.working("Simulation"):
        result = ecoepi.simulate(
            request.model(),
            until=until,
            method="rk4" if method == "rk4" else "auto",
            step=step,
            time_limit=time_limit,
        )
    request.deliver(result)
    if result.stop:
        raise typer.Exit(FAILED)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: AsJson = False,
    target: Target = None,
    time_limit: Annotated[float, typer.Option(hidden=True)] = 60.0,
) -> None:
    """List the built-in models, or print one.

    -o saves it as a new .eco file to start from.
    """
    from ecoepi.cli.examples import list_examples, print_example
    from ecoepi.cli.request import Request

    request = Request(name or "", settings, scenario, as_json, target)
    (print_example if name else list_examples)(request)
