"""`ecoepi convert`."""

from typing import Annotated

import typer

from ecoepi.cli.options import Asked


def convert(
    request: Asked,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="eco, latex, ode, sbml, matcont or scipy. Else -o picks it, or eco."
        ),
    ] = None,
) -> None:
    """Write the model for another tool.

    -o writes .eco, .tex, .ode (XPPAUT), .xml (SBML), .m (MatCont) or .py (SciPy). Without it, the text
    is printed.
    """
    import json
    from dataclasses import replace
    from typing import cast

    from ecoepi.cli import output
    from ecoepi.formats.matcont import function_name
    from ecoepi.present import conversion
    from ecoepi.present.saving import write_whole
    from ecoepi.present.wording import words

    target = request.target
    request.check_target(
        [end for end, kind in conversion.ENDINGS.items() if kind == to] or conversion.ENDINGS
    )
    kind = to or (conversion.ENDINGS[target.suffix.lower()] if target else "eco")
    source = request.model()
    if target and kind == "matcont":
        if function_name(target.stem) != target.stem:
            raise typer.BadParameter(
                f"MATLAB cannot call a file of this name. Use {function_name(target.stem)}.m.",
                param_hint="-o",
            )
        source = replace(source, name=target.stem, title=source.title or source.name)
    text = conversion.convert(source, cast(conversion.ModelFormat, kind))
    if target:
        write_whole(target, text.encode())
        output.tell(words().plain("progress.wrote", file=str(target)))
    if request.as_json:
        output.emit(json.dumps({"format": kind, "text": text}) + "\n")
    elif not target:
        output.emit(text)
