"""Figures, whatever the version of matplotlib and whichever thread draws them."""

import threading
from itertools import combinations
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import ecoepi
from ecoepi.analysis.sweep.grid import GridAxis
from ecoepi.present.figures.canvas import styled
from ecoepi.present.figures.regimes import label_axes
from ecoepi.present.figures.schedule import draw_schedule
from ecoepi.present.wording import words


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("controls", "populations"), [(1, 1), (1, 4), (3, 4), (2, 7), (7, 8)])
def test_the_panels_of_a_schedule_keep_apart(controls, populations):
    lines = [f"x{k}' = -x{k}  # infected planthoppers of the field" for k in range(populations)]
    lines[0] = "x0' = " + " + ".join(f"u{k}" for k in range(controls))
    lines += [f"u{k} = 0  # release of infected planthoppers" for k in range(controls)]
    model, t = ecoepi.parse("\n".join(lines)), np.linspace(0, 20, 9)
    states, doses = dict.fromkeys(model.states, 1000 * t), {f"u{k}": t / 300 for k in range(controls)}
    result = SimpleNamespace(model=model, t=t, controls=doses, states=states, uncontrolled=states)
    with styled():
        draw_schedule(result, words(), figure := Figure())
        figure.draw_without_rendering()
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
    assert len(boxes) == controls + populations + 1
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_threads_leave_the_style_as_it_was():
    before, entered, left = matplotlib.rcParams["font.size"], threading.Event(), threading.Event()

    def draw():
        with styled():
            entered.set()
            left.wait()

    with styled():
        (thread := threading.Thread(target=draw)).start()
        entered.wait(0.05)
    left.set()
    thread.join()
    assert matplotlib.rcParams["font.size"] == before


@pytest.mark.parametrize(("low", "high"), [(2, 9), (0.5, 5), (1.1, 11), (2, 90), (2, 900)])
def test_a_logarithmic_axis_has_two_numbers_to_read_it_by(low, high):
    panel = Figure().subplots()
    label_axes(panel, ecoepi.parse("x' = -r x\nr = 1"), [GridAxis("r", low, high, 9, True)], words())
    panel.set_xlim(low, high)
    shown = [label for label in panel.get_xticklabels(which="both") if low <= label.get_position()[0] <= high]
    assert sum(bool(label.get_text()) for label in shown) >= 2
