"""The same model under other names, or without functions, for formats that cannot hold it as it is."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, count
from typing import Any

from ecoepi.formats.common.checks import in_order
from ecoepi.model.arithmetic import Rule
from ecoepi.model.expr import Apply, Expr, Symbol
from ecoepi.model.model import Model
from ecoepi.model.walking import with_trees


def transformed(expr: Expr, rule: Rule) -> Expr:
    """As `arithmetic.rewrite`, but nothing is folded, so that the formula stays as it was written."""
    done: dict[Expr, Expr] = {}

    def part(held: Any) -> Any:
        if isinstance(held, Expr):
            return visit(held)
        return tuple(map(visit, held)) if type(held) is tuple else held

    def visit(node: Expr) -> Expr:
        if node not in done:
            same = (part(getattr(node, name)) for name in node.__match_args__)
            done[node] = rule(node, visit) or type(node)(*same)
        return done[node]

    return visit(expr)


def put_in(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    return transformed(expr, lambda node, _: values.get(node.name) if isinstance(node, Symbol) else None)


def formulas_of(model: Model) -> list[Expr]:
    found: list[Expr] = []

    def note(expr: Expr) -> Expr:
        found.append(expr)
        return expr

    with_trees(model, note)
    return found


def without_functions(model: Model) -> Model:
    """The model with the user's functions written out, and each definition after those it uses."""
    functions = {d.name: d for d in model.definitions if d.arguments}

    def inline(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if not isinstance(node, Apply):
            return None
        function = functions[node.function]
        return visit(put_in(function.body, dict(zip(function.arguments, node.arguments, strict=True))))

    model = replace(model, definitions=tuple(d for d in model.definitions if not d.arguments))
    model = with_trees(model, lambda expr: transformed(expr, inline))
    definitions = {d.name: d for d in model.definitions}
    return replace(model, definitions=tuple(definitions[name] for name in in_order(definitions)))


def names_of(model: Model) -> list[str]:
    return [*model.states, *(p.name for p in model.parameters), *(d.name for d in model.definitions)]


def variants(name: str, length: int | None = None) -> Iterator[str]:
    """The name, and then others like it, all within the `length`."""
    for ending in chain(["", "_"], map("_{}".format, count(2))):
        yield name[: length and length - len(ending)] + ending


def fresh(name: str, taken: Collection[str]) -> str:
    return next(variant for variant in variants(name) if variant not in taken)


def new_names(
    names: Iterable[str],
    reserved: Collection[str],
    same: Callable[[str], str] = str,
    length: int | None = None,
) -> dict[str, str]:
    """Another name for each that is reserved, too long, or the `same` as an earlier one."""
    taken, unfit = set(map(same, reserved)), []
    for name in names:
        if same(name) in taken or name != name[:length]:
            unfit.append(name)
        else:
            taken.add(same(name))
    changes = {}
    for name in unfit:
        changes[name] = next(variant for variant in variants(name, length) if same(variant) not in taken)
        taken.add(same(changes[name]))
    return changes


def renamed(model: Model, changes: Mapping[str, str]) -> Model:
    """The model with its names changed. Claims are left as they were typed."""
    if not changes:
        return model
    changes = {**changes, **{f"{old}(0)": f"{new}(0)" for old, new in changes.items()}}

    def new(name: str) -> str:
        return changes.get(name, name)

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Apply):
            return Apply(new(node.function), tuple(map(visit, node.arguments)))
        return Symbol(new(node.name)) if isinstance(node, Symbol) else None

    def keyed(pairs: Iterable[tuple[str, Expr]]) -> tuple[tuple[str, Expr], ...]:
        return tuple((new(name), value) for name, value in pairs)

    model = with_trees(model, lambda expr: transformed(expr, rule))
    return replace(
        model,
        time=new(model.time),
        populations=tuple(replace(p, name=new(p.name)) for p in model.populations),
        parameters=tuple(replace(p, name=new(p.name)) for p in model.parameters),
        definitions=tuple(
            replace(d, name=new(d.name), arguments=tuple(map(new, d.arguments))) for d in model.definitions
        ),
        infected=tuple(map(new, model.infected)),
        signed=frozenset(map(new, model.signed)),
        scenarios=tuple(replace(s, changes=keyed(s.changes)) for s in model.scenarios),
        points=tuple(replace(p, present=p.present and frozenset(map(new, p.present))) for p in model.points),
        pulses=tuple(replace(p, jumps=keyed(p.jumps)) for p in model.pulses),
        controls=tuple(replace(c, name=new(c.name)) for c in model.controls),
    )
