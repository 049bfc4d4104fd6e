"""Whole `advise` commands, beside the time that it takes to import the usual scientific libraries."""

from timing import ECOEPI, IMPORTS, MODELS, Scoreboard, cost

QUESTIONS = {
    "one lever, with its proof": ["planthopper", "--vary", "u"],
    "a pulsed model": [str(MODELS / "spray-and-release.eco"), "--vary", "T=1:10"],
    "two levers": ["infected-pest", "--vary", "c", "--vary", "beta=0.2:2"],
}

if __name__ == "__main__":
    board, imports = Scoreboard(), cost(IMPORTS).seconds
    for name, arguments in QUESTIONS.items():
        seconds = cost([*ECOEPI, "advise", *arguments, "--json"]).seconds
        board.note(name, f"{seconds:.2g} s, {seconds / imports:.2g} times the imports")
    board.finish()
