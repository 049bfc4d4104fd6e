"""Optimal control: the fishing problem against its published optimum, and the time of whole commands."""

from timing import ECOEPI, IMPORTS, MODELS, Scoreboard, cost

import ecoepi
from ecoepi.management.control.run import control

PUBLISHED = 1.34408


def main() -> None:
    board, fishing = Scoreboard(), MODELS / "fishing.eco"
    board.at_most(
        "fishing: error of the objective", abs(control(ecoepi.load(fishing)).objective - PUBLISHED), 5e-5, ""
    )
    imports = cost(IMPORTS, repeats=1).seconds
    for name, arguments in {
        "fishing": [str(fishing)],
        "planthopper-control, one schedule": ["planthopper-control", "--no-compare"],
        "planthopper-control, seven strategies": ["planthopper-control"],
    }.items():
        seconds = cost([*ECOEPI, "control", *arguments], repeats=1).seconds
        board.note(name, f"{seconds:.2g} s, {seconds / imports:.2g} B")
    board.finish()


if __name__ == "__main__":
    main()
