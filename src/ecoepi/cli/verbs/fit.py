"""`ecoepi fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ecoepi
from ecoepi.cli.options import Asked, SeedOption, TimeLimit


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def fit(
    request: Asked,
    counts: Annotated[Path, typer.Argument(metavar="COUNTS", help="A table of counts: CSV or .xlsx.")],
    free: Annotated[list[str], _option("a,b,X(0)", "What to estimate. p=LO:HI keeps p within bounds.")],
    noise: Annotated[str, _option("KIND", "normal, lognormal, poisson or negbin.")] = "normal",
    observe: Annotated[
        list[str] | None, _option("COLUMN=FORMULA", 'What a column counts, like "pests=X + Y". Repeatable.')
    ] = None,
    separate_noise: Annotated[
        bool, typer.Option("--separate-noise", help="Give each column its own spread of noise.")
    ] = False,
    offset: Annotated[float, _option("C", "Lognormal noise acts on count + C, which admits zeros.")] = 0.0,
    level: Annotated[float, _option("P", "The confidence of the intervals.")] = 0.95,
    time: Annotated[str | None, _option("COLUMN", "The column of times or dates.")] = None,
    value: Annotated[str | None, _option("COLUMN", "In long format, the column of counts.")] = None,
    where: Annotated[list[str] | None, _option("COLUMN=VALUE", "Keep only these rows. Repeatable.")] = None,
    missing: Annotated[list[str] | None, _option("CODE", "It stands for no count. Repeatable.")] = None,
    dates: Annotated[str | None, _option("ORDER", "day-first, month-first or year-first.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The mark before decimals.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    starts: Annotated[int, _option("N", "How many starts the search makes.")] = 100,
    seed: SeedOption = 0,
    time_limit: TimeLimit = 120.0,
) -> None:
    """Estimate parameters and starts from counts.

    -o writes the fitted model (.eco), a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf),
    .csv or .json.
    """
    from ecoepi.model.errors import InputError, Place

    if (target := request.target) and target.exists() and counts.exists() and target.samefile(counts):
        raise InputError("This is the file of counts.", "Choose another name with `-o`.", Place(str(target)))
    formulas = _by_column("--observe", observe)
    if twice := [column for column, texts in formulas.items() if len(texts) > 1]:
        raise InputError("`{column}` is observed twice.", "Give it one formula.", column=twice[0])
    choices: dict[str, Any] = {"noise": noise, "dates": dates, "decimal": decimal}  # `fit` checks them
    request.run(
        lambda model: ecoepi.fit(
            model,
            counts,
            free=free,
            observe={column: texts[0] for column, texts in formulas.items()},
            separate_noise=separate_noise,
            offset=offset,
            level=level,
            time=time,
            value=value,
            where=_by_column("--where", where),
            missing=missing or (),
            sheet=sheet,
            starts=starts,
            seed=seed,
            time_limit=time_limit,
            **choices,
        )
    )


def _by_column(flag: str, texts: list[str] | None) -> dict[str, list[str]]:
    from ecoepi.model.errors import InputError

    found: dict[str, list[str]] = {}
    for text in texts or ():
        column, _, right = map(
            str.strip, text.rpartition("=") if flag == "--observe" else text.partition("=")
        )
        if not (column and right):
            raise InputError(
                "`{text}` does not give a column, `=`, and what follows.",
                'Write it like `--observe "pests=X + Y"` or `--where plot=A`.',
                text=text[:60],
            )
        found.setdefault(column, []).append(right)
    return found
