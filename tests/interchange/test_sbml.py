"""SBML in. The files are written here, with closed-form solutions or libroadrunner as the reference."""

import math

import pytest
from interchange.peers import course, in_roadrunner

from ecoepi import InputError, load, parse
from ecoepi.model.constants import approximate

libsbml = pytest.importorskip("libsbml")


def element(tag, formula, attributes=""):
    mathml = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]
    return f"<{tag} {attributes}>{mathml}</{tag}>"


def event(trigger="time >= 1", first="true", extra="", **changes):
    assignments = "".join(
        element("eventAssignment", new, f'variable="{name}"') for name, new in changes.items()
    )
    when = element("trigger", trigger, f'initialValue="{first}" persistent="true"')
    listed = f"<listOfEventAssignments>{assignments}</listOfEventAssignments>"
    return f'<event useValuesFromTriggerTime="true">{when}{extra}{listed}</event>'


def sbml(law="V * k_1 * A", **lists):
    """`A`, a concentration, turns into two of `B`, an amount. `F` is a boundary species."""

    def species(name, first, amounts, boundary):
        flags = f'hasOnlySubstanceUnits="{amounts}" boundaryCondition="{boundary}" constant="false"'
        return f'<species id="{name}" compartment="V" {first} {flags}/>'

    def part(name, count):
        return f'<speciesReference species="{name}" stoichiometry="{count}" constant="true"/>'

    local = '<listOfLocalParameters><localParameter id="q" value="3"/></listOfLocalParameters></kineticLaw>'
    lists = {
        "FunctionDefinitions": element("functionDefinition", "lambda(A, q, A / (q + A))", 'id="f"'),
        "Compartments": '<compartment id="V" size="2" spatialDimensions="3" constant="false"/>',
        "Species": species("A", 'initialAmount="6"', "false", "false")
        + species("B", 'initialConcentration="1"', "true", "false")
        + species("F", 'initialConcentration="5"', "false", "true"),
        "Parameters": '<parameter id="k_1" name="decay" value="0.5" constant="false"/>'
        '<parameter id="q" value="7" constant="false"/>',
        "Reactions": f'<reaction id="R" reversible="false"><listOfReactants>{part("A", 1)}{part("F", 1)}'
        f"</listOfReactants><listOfProducts>{part('B', 2)}</listOfProducts>"
        f"{element('kineticLaw', law).replace('</kineticLaw>', local)}</reaction>",
    } | lists
    body = "".join(f"<listOf{kind}>{content}</listOf{kind}>" for kind, content in lists.items())
    head = '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}<model>{body}</model></sbml>'


def test_amounts_concentrations_and_boundary_species():
    model = parse(sbml())
    assert model.states == ("A", "B")
    assert {p.name: p.label for p in model.parameters}["k_1"] == "decay"
    values = course(model.set({"k_1": 1}), 2, 2)
    assert [values(name)[-1] for name in "ABF"] == pytest.approx([3 / math.e**2, 14 - 12 / math.e**2, 5])


@pytest.mark.parametrize(
    "changes",
    [
        {"law": "q * f(A, F) * piecewise(1, time < 1, 2, time >= 1) + log10(2) * root(3, B)"},
        {"law": "0.1 * (xor(A > 2, B > 1) + ceil(A) + rem(-7, 4) + arcsinh(A) + sech(B))"},
        {"Rules": element("rateRule", "0.3 * V", 'variable="V"')},
        {"Rules": element("assignmentRule", "1 + time + q / 9", 'variable="V"')},
        {
            "Rules": element("assignmentRule", "A / q", 'variable="k_1"')
            + element("rateRule", "R", 'variable="q"')
        },
        {"InitialAssignments": element("initialAssignment", "q - A", 'symbol="B"')},
        {"InitialAssignments": element("initialAssignment", "A / 9 + time", 'symbol="k_1"')},
        {"Events": event(A="B", B="A", k_1="2")},
        {"Events": event("A < 2", "false", V="4", B="0")},
    ],
    ids=range(9),
)
def test_the_run_is_that_of_libroadrunner(changes):
    text = sbml(**changes)
    values = course(parse(text), 2, 2)
    expected = in_roadrunner(text, 2, ["[A]", "B", "[F]"])
    assert [values(name)[-1] for name in "ABF"] == pytest.approx(expected, rel=1e-6)


def test_a_start_follows_the_starts_that_it_uses():
    model = parse(sbml(InitialAssignments=element("initialAssignment", "q - A", 'symbol="B"')))
    assert approximate(model.set({"A(0)": 1}).starts["B"]) == 6


COMPOSED = (
    'level="3" xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sbml("delay(A, 1)"), "`delay`"),
        (sbml("rateOf(B)"), "`rateOf`"),
        (sbml("arctan(A)"), "`arctan`"),
        (sbml("piecewise(1, A < 1, 2, A > 2)"), "leave a gap"),
        (sbml("Z"), "no name `Z`"),
        (sbml("A * f"), "`f` of 0 argument"),
        (sbml("R"), "in terms of itself"),
        (sbml("INF"), "is infinite"),
        (sbml("NaN"), "no finite number"),
        (sbml(Rules=element("algebraicRule", "q - A")), "`algebraicRule`"),
        (sbml(Events=event(extra=element("delay", "1"), A="1")), "event with a delay"),
        (sbml(Events=event(extra=element("priority", "q"), A="1") * 2), "`priority`"),
        (sbml(Events=event("A > 0", "false", A="1")), "fires at time 0"),
        (
            sbml().replace('level="3"', COMPOSED).replace("</model>", "<comp:listOfSubmodels/></model>"),
            "`comp`",
        ),
        (sbml()[:-30], "not a valid SBML"),
        ('<?xml version="1.0"?><html/>', "starts with <html>"),
        (sbml().replace("<model>", "<model>" + "<a>" * 300), "past the limit"),
    ],
    ids=lambda value: value[-20:] if len(value) < 30 else "",
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


def test_entities_are_never_read(tmp_path):
    (tmp_path / "private.txt").write_text("private words")
    entity = f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>\n<sbml'
    (tmp_path / "model.xml").write_text(sbml().replace("<sbml", entity).replace("<model>", "<model>&x;"))
    with pytest.raises(InputError, match="DOCTYPE") as raised:
        load(tmp_path / "model.xml")
    assert "private words" not in str(raised.value)


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "model.xml").write_text(sbml() + " " * 10_000_000)
    with pytest.raises(InputError, match="10,000,000 bytes"):
        load(tmp_path / "model.xml")


def test_events_with_one_trigger_take_the_values_from_before_both():
    values = course(parse(sbml("0", Events=event(A="7") + event(B="A"))), 2, 2)
    assert (values("A")[-1], values("B")[-1]) == pytest.approx((7, 3))
    with pytest.raises(InputError, match="same moment"):
        parse(sbml(Events=event(A="2 * A") + event(A="A + 1")))


def test_nan_is_no_value():
    model = parse(sbml().replace('value="0.5"', 'value="NaN"'))
    assert [p.name for p in model.parameters if p.value is None] == ["k_1"]
