"""A model to SBML Level 3 Version 2. Each population is a species with a rate rule."""

from __future__ import annotations

from fractions import Fraction
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ecoepi.formats.common.clocks import with_clocks
from ecoepi.formats.common.dialects import digits
from ecoepi.formats.common.lexemes import prose
from ecoepi.formats.common.reshaping import fresh, names_of, without_functions
from ecoepi.formats.sbml.mathml import RELATIONS
from ecoepi.model.arithmetic import number
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.functions import spelling
from ecoepi.model.model import Model
from ecoepi.model.notation import decimal_text
from ecoepi.model.pulses import Queueing, ThresholdPulse

_OPERATORS = {Sum: "plus", Negative: "minus", Product: "times", Quotient: "divide", Power: "power"}
_TAGS: dict[str, str] = {relation: tag for tag, relation in RELATIONS.items()}
_LARGEST_INTEGER = 2**31 - 1


def to_sbml(model: Model) -> str:
    populations = model.states
    model = with_clocks(without_functions(model))
    root = Element("sbml", xmlns="http://www.sbml.org/sbml/level3/version2/core", level="3", version="2")
    body = SubElement(root, "model", name=prose(model.title or model.name))
    kinds = ("Compartments", "Species", "Parameters", "InitialAssignments", "Rules", "Events")
    lists = {kind: SubElement(body, f"listOf{kind}") for kind in kinds}
    habitat = fresh("habitat", names_of(model))
    SubElement(
        lists["Compartments"], "compartment", id=habitat, spatialDimensions="3", size="1", constant="true"
    )

    def formula(parent: Element, tag: str, expr: Expr, **attributes: str) -> None:
        math = SubElement(
            SubElement(parent, tag, attributes), "math", xmlns="http://www.w3.org/1998/Math/MathML"
        )
        math.append(_mathml(expr, model.time))

    def declare(name: str, label: str, first: Expr | None, constant: bool) -> None:
        species = name in populations
        element = SubElement(
            lists["Species" if species else "Parameters"], "species" if species else "parameter", id=name
        )
        if label:
            element.set("name", prose(label))
        if species:
            element.attrib |= {
                "compartment": habitat,
                "hasOnlySubstanceUnits": "true",
                "boundaryCondition": "false",
            }
        element.set("constant", str(constant).lower())
        if first and not first.names:
            element.set("initialAmount" if species else "value", digits(first))
        if first and not (isinstance(first, Number) and decimal_text(first.value)):
            formula(lists["InitialAssignments"], "initialAssignment", first, symbol=name)

    for p in model.parameters:
        declare(p.name, p.label, p.value, True)
    for d in model.definitions:
        declare(d.name, d.label, None, False)
        formula(lists["Rules"], "assignmentRule", d.body, variable=d.name)
    for x in model.populations:
        declare(x.name, x.label, x.start, False)
        if x.name in populations:
            formula(lists["Rules"], "rateRule", x.rate, variable=x.name)
    for pulse in model.pulses:
        assert isinstance(pulse, ThresholdPulse)
        rules = pulse.queueing or Queueing()
        event = SubElement(lists["Events"], "event", useValuesFromTriggerTime=str(rules.early).lower())
        if pulse.label:
            event.set("name", prose(pulse.label))
        formula(
            event, "trigger", pulse.condition, initialValue="true", persistent=str(rules.persistent).lower()
        )
        if rules.priority is not None:
            formula(event, "priority", number(Fraction(repr(rules.priority))))
        changes = SubElement(event, "listOfEventAssignments")
        for name, value in pulse.jumps:
            formula(changes, "eventAssignment", value, variable=name)
    body[:] = [listing for listing in body if len(listing)]
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _mathml(expr: Expr, time: str) -> Element:
    def holding(tag: str, *parts: Expr | Element, text: str | None = None, **attributes: str) -> Element:
        element = Element(tag, attributes)
        element.text = text
        element.extend([part if isinstance(part, Element) else _mathml(part, time) for part in parts])
        return element

    match expr:
        case Symbol(name) if name == time:
            return holding(
                "csymbol", text="t", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/time"
            )
        case Symbol(name):
            return holding("ci", text=name.removesuffix("(0)"))
        case Number(value) if (
            not decimal_text(value) and max(map(abs, value.as_integer_ratio())) <= _LARGEST_INTEGER
        ):
            return _mathml(Quotient(number(value.numerator), number(value.denominator)), time)
        case Number():
            mantissa, _, exponent = digits(expr).partition("e")
            if not exponent:
                return holding("cn", text=mantissa)
            separator = Element("sep")
            separator.tail = str(int(exponent))
            return holding("cn", separator, text=mantissa, type="e-notation")
        case Call("pi", _):
            return Element("pi")
        case Call("heav", (x,)):
            return _mathml(Call("piecewise", (ONE, Comparison(x, ">=", ZERO), ZERO)), time)
        case Call("mod", (x, y)):
            return _mathml(Sum((x, Negative(Product((y, Call("floor", (Quotient(x, y),))))))), time)
        case Call("piecewise", (*cases, otherwise)):
            pieces = (holding("piece", *case) for case in zip(cases[::2], cases[1::2], strict=True))
            return holding("piecewise", *pieces, holding("otherwise", otherwise))
        case Call(word, _) | Logic(word, _) | Comparison(_, word, _):
            return holding("apply", Element(_TAGS.get(word) or spelling(word, "mathml")), *expr.children)
    return holding("apply", Element(_OPERATORS[type(expr)]), *expr.children)
