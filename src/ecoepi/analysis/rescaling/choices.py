"""The new variables and parameters that a user defines, such as `s = S/K` and `tau = r t`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ecoepi.algebra.polynomials.term_signs import POSITIVE, possible_signs
from ecoepi.analysis.rescaling.monomials import UNIT, PowerProduct, product
from ecoepi.formats.reading import assignments
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.constants import surely_positive
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO, Call, Expr, Number, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.model import Model, Parameter, Population
from ecoepi.model.notation import to_text
from ecoepi.model.spelling import canonical


@dataclass
class Choices:
    renamed: dict[str, str] = field(default_factory=dict)  # old variables, the time among them
    scales: dict[str, PowerProduct] = field(default_factory=dict)
    parameters: dict[str, PowerProduct] = field(default_factory=dict)
    sums: list[Sum] = field(default_factory=list)  # each counts as one parameter
    differences: list[Expr] = field(default_factory=list)  # those that are positive only at some values


def positive_parameters(model: Model) -> set[str]:
    """The parameters that can be part of a scale: those that are positive and are no control."""
    controls = {control.name for control in model.controls}
    return {p.name for p in model.parameters if model.sign(p.name) == "positive" and p.name not in controls}


def read_choices(model: Model, let: Mapping[str, str]) -> Choices:
    choices = Choices()
    variables = {*model.states, model.time}
    for typed, text in let.items():
        name, tree = _parsed(model, typed, str(text))
        if name in (*choices.renamed.values(), *choices.parameters):
            raise InputError("`{key}` is given two values.", "Keep one of them.", key=name)
        monomial = _monomial(tree)
        choices.sums += [base for base in monomial if isinstance(base, Sum)]
        moving = monomial.part(lambda base: not base.names.isdisjoint(variables))
        if not moving and tree.names:
            choices.parameters[name] = monomial
            continue
        old = min(tree.names & variables, default="")
        if moving != PowerProduct.of(Symbol(old)):
            raise InputError(
                "`{name} = {text}` is not a change of scale.",
                "Multiply or divide one population, or the time, by parameters: `s = S/K` or `tau = r t`.",
                name=name,
                text=to_text(tree, " "),
            )
        if old in choices.scales:
            raise InputError("`{name}` is given two scales.", "Keep one of them.", name=old)
        choices.renamed[old], choices.scales[old] = name, moving / monomial
        for base in choices.scales[old]:
            _admit(model, base, choices)
    return choices


def _parsed(model: Model, typed: str, text: str) -> tuple[str, Expr]:
    """The name and the tree of one definition in `let`.

    It is read as a start in a stand-in model whose names are all parameters, since a start keeps its formula.
    """
    old = [*model.states, model.time, *(p.name for p in model.parameters)]
    name = canonical(typed.strip())
    holder = "z" * (max(map(len, (*old, name, *(d.name for d in model.definitions)))) + 1)
    stand_in = Model("", (Population(holder, ZERO),), tuple(map(Parameter, old)), model.definitions, time="_")
    try:
        keys = list(
            assignments(replace(stand_in, parameters=(Parameter(name),), definitions=()), [f"{typed}=1"])
        )
        tree, *more = assignments(stand_in, [f"{holder}(0)={text}"]).values()
    except InputError as error:
        error.place = Place(f"--let {typed}={text}"[:80])
        raise
    if more or keys != [name]:
        raise not_a_definition(f"{typed}={text}")
    return name, stand_in.expand(tree)


def not_a_definition(text: str) -> InputError:
    return InputError(
        "`{text}` does not define one new name by the model's own.",
        "Write it like `s=S/K`, once for each name.",
        text=text[:60],
    )


def _monomial(tree: Expr) -> PowerProduct:
    match tree:
        case Number(value) if value == 1:
            return UNIT
        case Product(factors):
            return product(map(_monomial, factors))
        case Quotient(numerator, denominator):
            return _monomial(numerator) / _monomial(denominator)
        case Power(base, Number(n)):
            return _monomial(base) ** n
        case Call("sqrt", (base,)):
            return _monomial(base) ** Fraction(1, 2)
    return PowerProduct.of(tree)


def _admit(model: Model, base: Expr, choices: Choices) -> None:
    positive = positive_parameters(model)

    if possible_signs(base, dict.fromkeys(positive, POSITIVE)) == POSITIVE:
        return
    with suppress(Undefined, OverflowError):
        values = {p.name for p in model.parameters if p.value}
        if isinstance(base, Sum) and (not base.names <= values or surely_positive(model.bind(base))):
            choices.differences += [base] * (base not in choices.differences)
            return
    raise InputError(
        "A scale holds `{factor}`, which is not positive.",
        "Choose a scale made of positive parameters.",
        factor=to_text(base, " "),
    )
