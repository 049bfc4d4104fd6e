"""Small models, written on one line."""

import ecoepi
from ecoepi.model.constants import approximate


def model_of(statements):
    return ecoepi.parse("\n".join(line.strip() for line in statements.split(";")))


def formula_value(model):
    """The formula for R0 at the model's values, or None."""
    taken = ecoepi.formulas(model).reproduction
    return approximate(model.bind(taken.number.value.full)) if taken and taken.number.value else None


def elasticities(model):
    return next(
        e.by_parameter for e in ecoepi.sensitivity(model, method="exact").elasticities if e.kind == "R0"
    )
