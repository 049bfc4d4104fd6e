"""The picture of basins."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ecoepi.analysis.basins.result import EXCLUDED, Basins
from ecoepi.present.document import Text, plain
from ecoepi.present.figures.canvas import WIDTH
from ecoepi.present.figures.regimes import colours_for, edges, label_axes, legend, paint
from ecoepi.present.wording import Words


def draw_basins(found: Basins, say: Words, names: Sequence[Text], note: Text, figure: Figure) -> None:
    names = [*names, say("basins.excluded")]
    colours = [*colours_for([attractor.outcome for attractor in found.attractors]), "white"]
    labels = np.where(found.labels == EXCLUDED, len(found.attractors), found.labels)
    figure.set_layout_engine("constrained")
    panel = figure.subplots()
    paint(panel, [edges(axis, inside=True) for axis in found.axes], labels, colours)
    label_axes(panel, found.model, found.axes, say)
    panel.set_title(plain(note), fontsize=8.5, wrap=True)
    shown = np.unique(labels)
    below = legend(figure, [names[k] for k in shown], [colours[k] for k in shown])
    figure.set_size_inches(WIDTH, below + (4.2 if len(found.axes) > 1 else 1.3))
