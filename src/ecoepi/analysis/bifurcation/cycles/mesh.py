"""Periodic functions of a phase in [0, 1), as a polynomial on each interval of a mesh.

A function is held as its values, indexed by interval, node and variable. The nodes of an interval are its
start and its Gauss points.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ecoepi.model.arrays import Floats

DEGREE = 7
FEWEST_INTERVALS = 8

_ROOTS, _GAUSS_WEIGHTS = legendre.leggauss(DEGREE)
NODES = np.concatenate([[0], (_ROOTS + 1) / 2])
WEIGHTS = np.concatenate([[0], _GAUSS_WEIGHTS / 2])
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True))


def basis(places: Floats) -> Floats:
    """The weights of the nodes' values in the value at each place of an interval, from 0 to 1."""
    return np.vander(2 * places - 1, DEGREE + 1, increasing=True) @ _TO_POWERS


SLOPES = basis(NODES) @ np.linalg.solve(_TO_POWERS, np.diag(2.0 * np.arange(1, DEGREE + 1), 1) @ _TO_POWERS)
SLOPES -= np.diag(SLOPES.sum(axis=1))  # a constant must have no slope, whatever the rounding
END = basis(np.ones(1))[0]


class Mesh:
    def __init__(self, edges: Floats) -> None:
        self.edges = edges
        self.widths = np.diff(edges)
        self.weights = self.widths[:, None] * WEIGHTS

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def phases(self) -> Floats:
        return np.asarray(self.edges[:-1, None] + self.widths[:, None] * NODES)

    def mean(self, values: Floats) -> Floats:
        return np.asarray(self.weights.ravel() @ values.reshape(self.weights.size, -1))

    def at(self, values: Floats, phases: Floats) -> Floats:
        flat: Floats = phases.ravel() % 1
        interval = np.searchsorted(self.edges[1:-1], flat, side="right")
        weights = basis((flat - self.edges[interval]) / self.widths[interval])
        return (weights[:, None, :] @ values[interval]).reshape(*phases.shape, -1)

    def twice(self) -> Mesh:
        return Mesh(np.concatenate([self.edges[:-1], 1 + self.edges]) / 2)

    def divided(self, divisions: Floats) -> Mesh:
        """The mesh that has about so many intervals in place of each of these."""
        total = np.concatenate([[0], np.cumsum(divisions)])
        count = max(FEWEST_INTERVALS, math.ceil(total[-1]))
        return Mesh(np.interp(np.linspace(0, total[-1], count + 1), total, self.edges))
