"""A claim as a paper would print it."""

from __future__ import annotations

from ecoepi.model import claims
from ecoepi.model.arithmetic import substitute
from ecoepi.model.expr import Expr, Logic, Number, Symbol
from ecoepi.present.document import Numeral, Text
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.naming import assignment
from ecoepi.present.wording import Words

_ROOM = 27.0  # em, in a table's cell


def starred(expr: Expr) -> Expr:
    """`E.X` as `X*`."""
    return substitute(
        expr, {name: Symbol(name.partition(".")[2] + "*") for name in expr.names if "." in name}
    )


def worded(claim: claims.Claim, say: Words) -> Text:
    """The claim in words. One that uses another point's coordinates stays as typed: `X*` would be unclear."""
    assertion, condition = claim.assertion, claim.condition
    trees = (tree for tree in (condition, *vars(assertion).values()) if isinstance(tree, Expr))
    points = {name.partition(".")[0] for tree in trees for name in tree.names if "." in name}
    if points - {getattr(assertion, "point", None)}:
        return claim.text
    text = _assertion(assertion, say)
    if condition:
        parts = condition.children if isinstance(condition, Logic) and condition.connective == "and" else ()
        separable = parts and not any(isinstance(part, Logic) for part in parts)
        listed = say.listed(_math(part, say) for part in (parts if separable else (condition,)))
        text = say(f"claims.form.{'iff' if claim.iff else 'if'}", claim=text, condition=listed)
    if claim.changes or claim.scenario:
        values = say.listed(assignment(name, _math(value, say)) for name, value in claim.changes or ())
        text = say("claims.form.at", claim=text, values=values or claim.scenario or "")
    return text


def _math(expr: Expr, say: Words) -> Text:
    return Typesetter(say).math(starred(expr), _ROOM)


def _assertion(assertion: claims.Assertion, say: Words) -> Text:
    def equation(name: str, value: Expr) -> Text:
        return Typesetter(say).equation(symbol(name), starred(value), _ROOM)

    match assertion:
        case claims.PointProperty(point, quality):
            return say(f"claims.form.{quality}", point=symbol(point))
        case claims.SolutionProperty(quality):
            return say(f"claims.form.{quality}")
        case claims.Coordinate(point, name, value):
            return say("claims.form.there", point=symbol(point), claim=equation(f"{name}*", value))
        case claims.ReproductionNumber(value):
            return equation("R0", value)
        case claims.JacobianEntry(where, row, column, value):
            entry = say("claims.form.entry", row=symbol(row), column=symbol(column), value=_math(value, say))
            return say("claims.form.there", point=symbol(where), claim=entry) if where else entry
        case claims.HasEigenvalue(point, value):
            return say("claims.form.eigenvalue", point=symbol(point), value=_math(value, say))
        case claims.CharacteristicPolynomial(point, value, name):
            return say(
                "claims.form.polynomial", point=symbol(point), value=_math(value, say), name=symbol(name)
            )
        case claims.Bifurcation(name, value, last_digit):
            printed = _math(value, say)
            if last_digit and isinstance(value, Number):  # final zeros are part of the claim
                places = len(str(last_digit.denominator)) - 1
                printed = Numeral(say.decimals(f"{float(value.value):.{places}f}"))
            return say("claims.form.bifurcation", value=assignment(name, printed))
