"""`check` against `analyze` on the five papers."""

import json
import subprocess

from commands import PAPERS
from timing import ECOEPI, Scoreboard, cost


def main() -> None:
    board = Scoreboard()
    for name in PAPERS:
        command = [*ECOEPI, "check", name]
        claims = json.loads(subprocess.run([*command, "--json"], capture_output=True).stdout)["claims"]
        undecided = sum(claim["verdict"] == "undecided" for claim in claims)
        board.at_most(f"`check {name}`: undecided, of {len(claims)}", undecided, 0, "claims")
        seconds = cost(command, repeats=1, allowed=(0, 1)).seconds
        analyze = cost([*ECOEPI, "analyze", name], repeats=1).seconds
        board.at_most(f"its time, {seconds:.2f} s", seconds / analyze, 5, "x `analyze`")
    board.finish()


if __name__ == "__main__":
    main()
