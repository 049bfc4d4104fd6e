"""Run a verb as the command line does, and show or download its document."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import ecoepi
from ecoepi.analysis.claims.result import Check
from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError
from ecoepi.model.notation import to_text
from ecoepi.present.document import Block, Figure
from ecoepi.present.encoding import download, formats
from ecoepi.present.kinds import result_kind
from ecoepi.present.views import document
from ecoepi.present.writers.html import to_body
from ecoepi.verbs import VERBS
from ecoepi.web.question import Answer, PageQuestion, attachment, number, uploaded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

Options = Mapping[str, Any]

_MOST_KEPT = 6
_results: dict[str, Displayed] = {}  # so that a download or another language computes nothing again


def shown(question: PageQuestion) -> Answer:
    result, say = _result(question), question.say
    question.report({"writing": True})
    whole = document(result, say, "html")
    blocks = list(whole.blocks)
    canvases: list[Canvas] = []
    varied = [key for key, _ in question.fields.get("options", {}).get("vary", ())]
    varied = varied or [axis.name for axis in getattr(result, "axes", ())]  # `basins` chooses its own
    if varied:
        blocks = _figure_first(blocks, canvases.append)
    return {
        "html": to_body(blocks, say),
        "endings": list(formats(result_kind(result))),
        "panels": _panels(canvases[0], varied) if canvases else [],
        "estimates": {key: f"{x:.6g}" for key, x in getattr(result, "estimates", {}).items()},
        "counterexamples": _counterexamples(result) if isinstance(result, Check) else [],
    }


def _counterexamples(result: Check) -> list[Answer]:
    """For each refuted claim, the sliders' values at which it fails."""
    return [
        {"label": claim.label, "values": {key: to_text(x, " ") for key, x in example.parameters.items()}}
        for claim in result.claims
        if (example := claim.counterexample) and example.parameters
    ]


def downloaded(question: PageQuestion) -> Answer:
    result = _result(question)
    question.report({"writing": True})
    verb, name = question.fields["verb"], question.model.name
    stem = name if verb == "analyze" else f"{name}-{verb}"
    return attachment(*download(result, question.fields["ending"], question.say, stem))


def _result(question: PageQuestion) -> Displayed:
    fields = question.fields
    key = json.dumps([fields.get(part) for part in ("verb", "text", "name", "system", "changes", "options")])
    if fields.get("afresh") or key not in _results:
        verb = fields["verb"]
        if not VERBS[verb].has_tab:
            raise KeyError(verb)
        compute = getattr(ecoepi, verb)
        _results[key] = compute(question.model, **_arguments(verb, fields.get("options", {}), question))
        if len(_results) > _MOST_KEPT:
            del _results[next(iter(_results))]
    return _results[key]


def _arguments(verb: str, options: Options, question: PageQuestion) -> dict[str, Any]:
    """The verb's arguments from the form. Each is named here, so that no path or address gets through."""
    given: dict[str, Any] = {}
    if options.get("time_limit"):
        given["time_limit"] = number("time limit", options["time_limit"])
    if verb in ("bifurcate", "sweep", "advise"):
        given["vary"] = {key: (low, high) for key, (low, high) in options["vary"]}
    match verb:
        case "bifurcate":
            given["cycles"] = bool(options.get("cycles"))
            if options.get("log") and len(given["vary"]) == 1:
                given["vary"] = {key: (*ends, "log") for key, ends in given["vary"].items()}
        case "sweep":
            given["vary"] = {key: (*ends, options["steps"]) for key, ends in given["vary"].items()}
            given["progress"] = lambda done, total: question.report({"done": done, "total": total})
        case "advise":
            given["goal"] = options.get("goal") or None
        case "sensitivity":
            given["of"] = [part for part in options.get("of", "").split(";") if part.strip()]
        case "control":
            given["pests"] = options.get("pests") or None
        case "fit":
            chosen = ("noise", "time", "value", "missing", "sheet", "dates", "decimal")
            given |= {name: str(options[name]) for name in chosen if options.get(name)}
            given |= {name: _pairs(options.get(name, "")) for name in ("observe", "where")}
            given |= {
                "counts": uploaded(options["counts"]),
                "free": list(options["free"]),
                "offset": number("offset", options.get("offset") or "0"),
            }
    return given


def _pairs(text: str) -> dict[str, str]:
    """Reads text like `pests = X + Y; wasps = Z` into a dict."""
    pairs = [[side.strip() for side in part.partition("=")] for part in text.split(";") if part.strip()]
    if not all(map(all, pairs)) or len({column for column, _, _ in pairs}) < len(pairs):
        raise InputError(
            "`{text}` does not give each column once, with `=` and what follows.",
            "Write it like `pests = X + Y; wasps = Z`.",
            text=text[:60],
        )
    return {column: right for column, _, right in pairs}


def _figure_first(blocks: Sequence[Block], keep: Callable[[Canvas], None]) -> list[Block]:
    """The figure to click on leads the view. `keep` is given its canvas when it is drawn."""
    figure = next((block for block in blocks if isinstance(block, Figure)), None)
    if figure is None:
        return list(blocks)

    def draw(canvas: Canvas) -> None:
        figure.draw(canvas)
        keep(canvas)

    return [replace(figure, draw=draw), *(block for block in blocks if block is not figure)]


def _panels(canvas: Canvas, varied: Sequence[str]) -> list[Answer]:
    """Where each panel lies, in shares of the figure from its lower left, and what its axes measure."""

    def panel(axes: Axes) -> Answer:
        sides = (axes.get_xlim(), axes.get_xscale()), (axes.get_ylim(), axes.get_yscale())
        measures = [
            {"key": key, "ends": [*map(float, ends)], "logarithmic": scale == "log"}
            for key, (ends, scale) in zip(varied, sides, strict=False)
        ]
        return {"box": [*map(float, axes.get_position().extents)], "axes": measures}

    return [*map(panel, canvas.axes[: 1 if len(varied) > 1 else None])]
