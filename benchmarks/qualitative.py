"""What the proofs about all solutions add to `analyze`, and the time of `rescale`."""

from functools import partial

from commands import PAPERS
from timing import ECOEPI, IMPORTS, Scoreboard, cost, seconds_of

import ecoepi
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.qualitative.global_behaviour import global_behaviour, lemmas
from ecoepi.model.budget import Budget


def proofs(model: ecoepi.Model, cases: list[Equilibria]) -> None:
    if any(finding.verdict != "proved" for finding in lemmas(model, Budget(5))):
        raise SystemExit(f"a lemma of {model.name} is not proved")
    for found in cases:
        global_behaviour(found, Budget(5))


def main() -> None:
    board = Scoreboard()
    for model in map(ecoepi.load, PAPERS):
        models = [model, *(model.scenario(each.name) for each in model.scenarios)]
        work = partial(proofs, model, list(map(ecoepi.equilibria, models)))
        board.at_most(
            f"lemmas, global stability and permanence of `{model.name}`", seconds_of(work), 0.7, "s"
        )
    b = cost(IMPORTS).seconds
    board.at_most("`rescale two-predators`", cost([*ECOEPI, "rescale", "two-predators"]).seconds / b, 1, "B")
    board.finish()


if __name__ == "__main__":
    main()
