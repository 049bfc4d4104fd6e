"""A model to an `.ode` file."""

from __future__ import annotations

from collections.abc import Iterator

from ecoepi.formats.common.clocks import with_clocks
from ecoepi.formats.common.dialects import digits, heading, margin, spelt, unary_templates
from ecoepi.formats.common.queues import without_queue
from ecoepi.formats.common.reshaping import (
    names_of,
    new_names,
    put_in,
    renamed,
    transformed,
    variants,
    without_functions,
)
from ecoepi.formats.xpp.formulas import RESERVED
from ecoepi.formats.xpp.reading import LEAD
from ecoepi.model.arithmetic import number
from ecoepi.model.constants import approximate
from ecoepi.model.expr import Comparison, Expr, Logic, Product, Sum, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import ThresholdPulse

_DIALECT = {
    **unary_templates("xpp"),
    "piecewise": "(if({0})then({1})else({2}))",
    "and": "({0} & {1})",
    "or": "({0} | {1})",
    "=": "(({0}) == ({1}))",
    "!=": "(not(({0}) == ({1})))",
    "mod": "(({0}) - ({1})*flr(({0})/({1})))",  # XPPAUT's own differs for a negative divisor
}
_NAME_LENGTH = 9
_FORMULA_LENGTH = 400  # well inside XPPAUT's limits on a line and on its signs
_STEPS = 10_000
_DEFAULT_UNTIL = number(100)
_KEYWORDS = ("mouse_x", "mouse_y", "mouse_vx", "mouse_vy", "arret", "out_put", "no_interp", "nxxqq")
_TAKEN = {*RESERVED, *_KEYWORDS, *(f"arg{k}" for k in range(1, 21))}


def to_ode(model: Model) -> str:
    model = with_clocks(without_queue(without_functions(model)))
    changes = new_names(names_of(model), _TAKEN, str.lower, _NAME_LENGTH)
    comments = [f"# {line}" for line in heading(model, changes)]
    return "\n".join([*comments, *_Writer(renamed(model, {**changes, model.time: "t"})).lines(), "done", ""])


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.taken = {name.lower() for name in names_of(model)}
        self.pieces: list[str] = []  # of long formulas, to be written before them

    def lines(self) -> Iterator[str]:
        model = self.model
        for p in model.parameters:
            yield f"par {p.name}={digits(model.bind(Symbol(p.name)))}"
        formulas = [(d.name, d.body) for d in model.definitions]
        for head, body in (*formulas, *((f"{p.name}'", p.rate) for p in model.populations)):
            yield from self._after_pieces(f"{head}={self._text(body)}")
        yield from (f"init {name}={digits(start)}" for name, start in model.starts.items())
        for pulse in model.pulses:
            assert isinstance(pulse, ThresholdPulse)
            yield from self._after_pieces(self._event(pulse))
        until = approximate(model.bind(model.until or _DEFAULT_UNTIL))
        yield f"@ total={until!r},dt={until / _STEPS!r},maxstor={10 * _STEPS},bounds=1e30"
        yield "@ meth=cvode,tol=1e-12,atol=1e-12"

    def _after_pieces(self, line: str) -> list[str]:
        lines, self.pieces = [*self.pieces, line], []
        return lines

    def _new_name(self, wanted: str) -> str:
        name = next(each for each in variants(wanted, _NAME_LENGTH) if each not in self.taken)
        self.taken.add(name)
        return name

    def _text(self, expr: Expr) -> str:
        return _spelt(self._shortened(expr))

    def _shortened(self, expr: Expr) -> Expr:
        if len(_spelt(expr)) <= _FORMULA_LENGTH:
            return expr
        if isinstance(expr, Sum | Product) and len(expr.children) > 2:
            half = len(expr.children) // 2
            expr = type(expr)((type(expr)(expr.children[:half]), type(expr)(expr.children[half:])))
        whole = expr

        def named(node: Expr, _: object) -> Expr | None:
            if node is whole or isinstance(node, Comparison | Logic) or not node.children:
                return None
            name = self._new_name("part")
            self.pieces.append(f"{name}={self._text(node)}")
            return Symbol(name)

        return transformed(whole, named)

    def _event(self, pulse: ThresholdPulse) -> str:
        """The `global` line of a pulse.

        XPPAUT makes the changes in turn, so each population changes after all that need its old value.
        """
        crossing = margin(pulse.condition, pulse.place)
        if "t" in crossing.names:
            crossing = Sum((*(crossing.terms if isinstance(crossing, Sum) else (crossing,)), LEAD))
        pending = {name: self.model.expand(value) for name, value in pulse.jumps}
        changes = []
        while pending:
            free = (x for x in pending if all(x not in new.names for y, new in pending.items() if y != x))
            name = next(free, None)
            if name is None:  # each is needed by another, so one is put aside
                name, old = next(iter(pending)), self._new_name("old")
                self.pieces.append(f"{old}'=0")
                changes.append(f"{old}={name}")
                pending = {x: put_in(new, {name: Symbol(old)}) for x, new in pending.items()}
            changes.append(f"{name}={_spelt(pending.pop(name))}")
        return f"global 1 {self._text(crossing)} {{{';'.join(changes)}}}"


def _spelt(expr: Expr) -> str:
    return spelt(expr, _DIALECT).replace(" ", "")
