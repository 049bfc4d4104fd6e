"""Whole commands against B, the time that importing the usual scientific libraries takes."""

import json
import subprocess

from timing import ECOEPI, IMPORTS, MODELS, Scoreboard, cost

PAPERS = ["infected-pest", "two-predators", "group-defence", "planthopper", "harvested-predator"]


def main() -> None:
    board = Scoreboard()
    b = cost(IMPORTS, repeats=5).seconds
    board.note("B", f"{b:.2f} s")
    board.at_most("`--help`", cost([*ECOEPI, "--help"]).seconds / b, 0.2, "B")
    for name in PAPERS:
        board.at_most(f"`equilibria {name}`", cost([*ECOEPI, "equilibria", name]).seconds / b, 1, "B")
    for name in PAPERS:
        analyze = cost([*ECOEPI, "analyze", name])
        board.at_most(f"`analyze {name}`", analyze.seconds / b, 5, "B")
        board.at_most("its memory", analyze.megabytes, 500, "MB")

    web = [*ECOEPI, "equilibria", str(MODELS / "web8.eco"), "--json"]
    found = json.loads(subprocess.run(web, capture_output=True, check=True).stdout)
    if not found["complete"] or len(found["equilibria"]) != 160:
        raise SystemExit("web8 does not give its 160 equilibria with a proof")
    board.at_most("`equilibria web8`: 160, proved", cost(web).seconds / b, 4, "B")
    board.finish()


if __name__ == "__main__":
    main()
