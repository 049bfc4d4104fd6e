"""Models to text in the model language."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ecoepi.formats.common.lexemes import prose
from ecoepi.formats.common.queues import CAUTION, is_queued, without_queue
from ecoepi.formats.common.reshaping import (
    formulas_of,
    names_of,
    new_names,
    put_in,
    renamed,
    transformed,
)
from ecoepi.model import limits
from ecoepi.model.arithmetic import number
from ecoepi.model.expr import Apply, Call, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.model import Definition, Model, Range
from ecoepi.model.notation import to_text
from ecoepi.model.pulses import PeriodicPulse
from ecoepi.model.spelling import canonical
from ecoepi.model.walking import with_trees


def to_eco(model: Model) -> str:
    """Text that reads back as the same model. A claim is written as it was typed."""
    model = without_queue(model)
    # Models from other tools may hold both `k1` and `k_1`, or declare the name of a function that they use.
    called = {n.function for formula in formulas_of(model) for n in formula.walk() if isinstance(n, Call)}
    model = renamed(model, new_names(names_of(model), called, canonical, limits.NAME_LENGTH))
    model = replace(model, definitions=tuple(map(_with_own_arguments, model.definitions)))
    model = with_trees(model, _within_digits)
    groups = (_heading, _rates, _definitions, _parameters, _starts, _settings, _pulses, _management, _claims)
    paragraphs = ("".join(f"{line}\n" for line in group(model)) for group in groups)
    return "\n".join(filter(None, paragraphs))


def with_value(text: str, name: str, value: str) -> str:
    """The line that gives this value keeps its range and label."""
    line = rf"^{re.escape(name)} *= *.*?(?= +in +\[| *#|$)"
    changed, count = re.subn(line, f"{name} = {value}", text, count=1, flags=re.MULTILINE)
    return changed if count else f"{text}{name} = {value}\n"


def _with_own_arguments(function: Definition) -> Definition:
    """No argument may hide, by its spelling in the model language, another name that the body uses."""
    called = {node.function for node in function.body.walk() if isinstance(node, Call | Apply)}
    changes = new_names(function.arguments, called | function.body.names - set(function.arguments), canonical)
    return replace(
        function,
        arguments=tuple(changes.get(name, name) for name in function.arguments),
        body=put_in(function.body, {old: Symbol(new) for old, new in changes.items()}),
    )


def _within_digits(expr: Expr) -> Expr:
    """An exact value such as that of `1.02^60` has more digits than a typed number may."""

    def rule(node: Expr, _: object) -> Expr | None:
        if not isinstance(node, Number):
            return None
        if not re.search(rf"\d{{{limits.DIGITS + 1}}}", to_text(node).replace(".", "")):
            return node
        size = Quotient(_in_pieces(abs(node.value.numerator)), _in_pieces(node.value.denominator))
        return Negative(size) if node.value < 0 else size

    return transformed(expr, rule)


def _in_pieces(whole: int) -> Expr:
    base, terms = 10**limits.DIGITS, list[Expr]()
    for k in range(len(str(whole)) // limits.DIGITS, -1, -1):
        if piece := whole // base**k % base:
            terms.append(Product((number(piece), Power(number(base), number(k)))) if k else number(piece))
    return Sum(tuple(terms)) if terms[1:] else terms[0]


def _noted(statement: str, label: str) -> str:
    return f"{statement}  # {prose(label)}" if label else statement


def _measured(statement: str, label: str, unit: str) -> str:
    """The statement with its label and unit.

    Empty brackets keep those that end a label from being read as its unit.
    """
    return _noted(statement, f"{label} [{unit}]" if unit or label.endswith("]") else label)


def _within(span: Range | None) -> str:
    return f" in [{_listed(_within_digits(Number(end)) for end in span)}]" if span else ""


def _listed(trees: Iterable[Expr]) -> str:
    return ", ".join(map(to_text, trees))


def _heading(model: Model) -> Iterator[str]:
    for word, text in (("title", model.title), ("source", model.source)):
        if text:
            yield f"{word}: {prose(text.replace('#', ' '))}"


def _rates(model: Model) -> Iterator[str]:
    for p in model.populations:
        yield _measured(f"d{p.name}/d{model.time} = {to_text(p.rate)}", p.label, p.unit)


def _definitions(model: Model) -> Iterator[str]:
    for d in model.definitions:
        head = f"{d.name}({', '.join(d.arguments)})" if d.arguments else d.name
        yield _measured(f"{head} = {to_text(d.body)}", d.label, d.unit)


def _parameters(model: Model) -> Iterator[str]:
    controls = {control.name for control in model.controls}
    for p in model.parameters:
        if p.value is not None:
            yield _measured(f"{p.name} = {to_text(p.value)}{_within(p.range)}", p.label, p.unit)
        elif p.name not in controls:
            yield _noted(f"parameters: {p.name}", f"{p.label} [{p.unit}]" if p.unit else p.label)


def _starts(model: Model) -> Iterator[str]:
    for p in model.populations:
        if p.start is not None:
            yield f"{p.name}(0) = {to_text(p.start)}{_within(p.start_range)}"


def _settings(model: Model) -> Iterator[str]:
    if model.until is not None:
        yield f"until: {to_text(model.until)}"
    if model.infected:
        yield f"infected: {', '.join(model.infected)}"
    if model.signed:
        yield f"signed: {', '.join(sorted(model.signed))}"
    for assumption in model.assumptions:
        yield f"assume: {to_text(assumption)}"
    for scenario in model.scenarios:
        changes = ", ".join(f"{key} = {to_text(value)}" for key, value in scenario.changes)
        yield _noted(f"scenario {scenario.name}: {changes}".rstrip(), scenario.label)
    for point in model.points:
        if point.coordinates is not None:
            yield f"point {point.name} = ({_listed(point.coordinates)})"
        else:
            present = ", ".join(name for name in model.states if name in (point.present or ()))
            yield f"point {point.name} = {{{present}}}"


def _pulses(model: Model) -> Iterator[str]:
    yield from [f"# {CAUTION}"] * is_queued(model)
    for pulse in model.pulses:
        word, when = (
            ("every", pulse.period) if isinstance(pulse, PeriodicPulse) else ("when", pulse.condition)
        )
        jumps = ", ".join(f"{name} -> {to_text(value)}" for name, value in pulse.jumps)
        yield _noted(f"{word} {to_text(when)}: {jumps}", pulse.label)


def _management(model: Model) -> Iterator[str]:
    if model.goal:
        yield _noted(f"goal: {to_text(model.goal.condition)}", model.goal.label)
    units = {p.name: p.unit for p in model.parameters if p.value is None}
    for c in model.controls:
        yield _measured(f"control: {c.name} in [{_listed((c.low, c.high))}]", c.label, units.get(c.name, ""))
    if model.objective:
        yield _noted(f"minimize: {to_text(model.objective.cost)}", model.objective.label)
    for constraint in model.constraints:
        yield _noted(f"subject to: {to_text(constraint.condition)}", constraint.label)


def _claims(model: Model) -> Iterator[str]:
    for claim in model.claims:
        yield f"claim {claim.label}: {claim.text}"
