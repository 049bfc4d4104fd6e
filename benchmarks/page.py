"""How soon the page follows a slider, measured in the browser. It needs Chromium and Playwright."""

import statistics
import sys

from timing import IMPORTS, MODELS, Scoreboard, cost

sys.path.append(str(MODELS.parent / "web"))
from serving import CHROMIUM, SETTLED, chromium, served

# From the slider's event until the frame that holds both new answers has been painted.
MOVE = """async ([key, value]) => {
  const part = (selector) => document.querySelector(selector);
  const shown = () => [part("#series .line").getAttribute("d"), part("#table").textContent];
  const slider = part(`[data-key="${key}"] [type=range]`);
  const before = shown();
  const settled = new Promise((done) => {
    const watch = new MutationObserver(() => part("[aria-busy=true]") || done(watch.disconnect()));
    watch.observe(document.body, { subtree: true, attributeFilter: ["aria-busy"] });
  });
  slider.value = value;
  const began = performance.now();
  slider.dispatchEvent(new Event("input"));
  await settled;
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  const seconds = (performance.now() - began) / 1000;
  const [series, table] = shown();
  if (series === before[0] || table === before[1] || !table.includes("It is proved")) throw Error(table);
  return seconds;
}"""
VALUES = [0.3 + 14.5 * (17 * k % 41) / 41 for k in range(41)]  # each new, and across every bifurcation


def main() -> None:
    if not CHROMIUM:
        raise SystemExit("There is no Chromium on PATH.")
    board = Scoreboard()
    imports = cost(IMPORTS).seconds
    board.note("B: importing numpy, scipy.integrate, sympy and matplotlib.pyplot", f"{imports:.2f} s")
    with served("two-predators") as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(server.address)
        page.wait_for_function(SETTLED)
        times = []
        for value in VALUES:
            page.wait_for_timeout(100)
            times.append(page.evaluate(MOVE, ["vartheta", value]))
    median, slow = statistics.median(times), statistics.quantiles(times, n=10)[-1]
    board.note(
        f"{len(times)} slider moves on two-predators: median, ninth decile",
        f"{1000 * median:.0f} ms, {1000 * slow:.0f} ms",
    )
    board.at_most(
        "a slider move redraws the time series and the proved equilibria", median / imports, 1 / 25, "B"
    )
    board.finish()


if __name__ == "__main__":
    main()
