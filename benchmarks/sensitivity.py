"""Sensitivity: the time of whole commands, and of the elasticities of R0 that a report adds."""

from timing import ECOEPI, IMPORTS, Scoreboard, cost, seconds_of

import ecoepi
from ecoepi.management.sensitivity.elasticities import reproduction_elasticities
from ecoepi.model.budget import Budget


def main() -> None:
    board, model = Scoreboard(), ecoepi.load("planthopper")
    found, derived = ecoepi.equilibria(model), ecoepi.formulas(model)
    board.at_most(
        "elasticities of R0",
        seconds_of(lambda: reproduction_elasticities(found, derived, Budget(1))),
        0.1,
        "s",
    )
    imports = cost(IMPORTS, repeats=1).seconds
    for arguments in (["seir"], ["planthopper", "--method", "exact"], ["planthopper"]):
        seconds = cost([*ECOEPI, "sensitivity", *arguments], repeats=1).seconds
        board.note(" ".join(arguments), f"{seconds:.2g} s, {seconds / imports:.2g} B")
    board.finish()


if __name__ == "__main__":
    main()
