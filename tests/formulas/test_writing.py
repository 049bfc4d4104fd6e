import ecoepi
from ecoepi.model.notation import to_text


def test_like_terms_are_gathered():
    derived = ecoepi.formulas(ecoepi.parse("x' = a - m x - g x - m x\nparameters: a, m, g"))
    assert to_text(derived.jacobian[0][0], " ") == "-2 m - g"


def test_a_sum_is_divided_and_not_multiplied_by_a_reciprocal():
    derived = ecoepi.formulas(ecoepi.parse("x' = 1 - (a + b) x/1000\nparameters: a, b"))
    assert to_text(derived.jacobian[0][0], " ") == "-(a + b)/1000"


def test_a_zero_parameter_is_said_to_be_taken_as_positive():
    def text(value):
        return " ".join(repr(ecoepi.formulas(ecoepi.parse(f"x' = v + x (1 - x)\nv = {value}"))).split())

    assert "v, which is zero in this model, is taken as positive" in text(0)
    assert "zero in this model" not in text(1)


def test_the_preface_states_the_assumptions_on_which_the_conditions_rest():
    refuge = ecoepi.parse("x' = (1 - m) x (r - x) - d x\nparameters: m, r, d\nassume: m < 1")
    assert "Assumed: m < 1." in " ".join(repr(ecoepi.formulas(refuge)).split())
