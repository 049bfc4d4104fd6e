"""The syntax tree of a claim to its statement."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ecoepi.formats.common.lexemes import typed
from ecoepi.formats.common.syntax import Node, SyntaxPart, items, leaves, place_of, token
from ecoepi.formats.eco.context import Context
from ecoepi.formats.eco.expressions import Builder, point, population
from ecoepi.formats.eco.statements import EcoStatement
from ecoepi.model import claims
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr
from ecoepi.model.model import Scenario
from ecoepi.model.spelling import canonical
from ecoepi.model.values import unknown


def claim(
    statement: EcoStatement,
    parts: list[SyntaxPart],
    build: Builder,
    context: Context,
    scenarios: Sequence[Scenario],
) -> claims.Claim:
    subject, proviso, at = parts
    assert isinstance(subject, Node)
    scenario, listing = None, None
    if isinstance(at, Node):
        *named, listing = [part for k, part in enumerate(at.parts) if k != 1]
        if named:
            scenario = _scenario(named[0], scenarios)
    own = dict(context.changes(listing, build))
    assertion: claims.Assertion
    if subject.rule == "bifurcation":
        assertion = _bifurcation(statement, listing, own)
        del own[assertion.parameter]
    else:
        assertion = _assertion(subject, build, context)
    return claims.Claim(
        statement.name,
        assertion,
        condition=context.condition(items(proviso)[0], build) if proviso else None,
        iff=isinstance(proviso, Node) and proviso.rule == "equivalent",
        changes=tuple((dict(scenario.changes if scenario else ()) | own).items()) if at else None,
        scenario=scenario.name if scenario else None,
        text=typed(statement.body),
        place=statement.place,
    )


def _scenario(name: SyntaxPart, scenarios: Sequence[Scenario]) -> Scenario:
    for scenario in scenarios:
        if canonical(scenario.name) == canonical(token(name).text):
            return scenario
    raise unknown("scenario", token(name).text, [scenario.name for scenario in scenarios], place_of(name))


def _bifurcation(statement: EcoStatement, listing: SyntaxPart, values: dict[str, Expr]) -> claims.Bifurcation:
    parameter = next(iter(values), "")
    if not parameter or parameter.endswith("(0)"):
        raise InputError(
            "A bifurcation is claimed at a value of the parameter that varies.",
            "Write it like `bifurcation at c = 0.686220`.",
            statement.body[0].place,
        )
    printed = [leaf for leaf in leaves(items(items(listing)[0])[-1]) if leaf.kind != "SIGN"]
    last_digit = None
    if len(printed) == 1 and printed[0].kind == "NUMBER" and printed[0].text.isascii():
        last_digit = Fraction(10) ** int(Decimal(printed[0].text).as_tuple().exponent)
    return claims.Bifurcation(parameter, values[parameter], last_digit)


def _assertion(subject: Node, build: Builder, context: Context) -> claims.Assertion:
    scope = build.scope
    match subject.rule, subject.parts:
        case "bounded" | "nonnegative" as rule, _:
            return claims.SolutionProperty(rule)
        case "exists" | "stable" | "unstable" | "saddle" as rule, [name]:
            return claims.PointProperty(point(name, scope), rule)
        case "globally_stable", [name]:
            return claims.PointProperty(point(name, scope), "globally-stable")
        case "coordinate_formula", [name, coordinate, _, right]:
            return claims.Coordinate(
                point(name, scope), population(coordinate, scope), context.quantity(right, build)
            )
        case "reproduction_number", [_, right]:
            return claims.ReproductionNumber(context.quantity(right, build))
        case "eigenvalue", [name, right]:
            return claims.HasEigenvalue(point(name, scope), context.quantity(right, build))
        case "polynomial", [name, right, variable]:
            return claims.CharacteristicPolynomial(
                point(name, scope), context.quantity(right, build), _variable(variable, context)
            )
    name, _, entry, _, _, right = subject.parts
    if len(items(entry)) != 2:
        raise InputError(
            "An entry of the Jacobian has a row and a column.",
            "Write it like `jacobian[X, Y]`.",
            place_of(entry),
        )
    row, column = (population(word, scope) for word in items(entry))
    return claims.JacobianEntry(
        point(name, scope) if name else None, row, column, context.quantity(right, build)
    )


def _variable(word: SyntaxPart, context: Context) -> str:
    model, name = context.model, token(word).text
    if (
        name in context.moving
        or name in context.extent.definitions
        or name in (p.name for p in model.parameters)
    ):
        raise InputError(
            "`{name}` is already a name in the model.",
            "Write the polynomial in a letter that the model does not use.",
            place_of(word),
            name=name,
        )
    return name
