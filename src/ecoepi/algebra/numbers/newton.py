"""A simple root in a box, refined to any precision by the interval Newton method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import arb, arb_mat

from ecoepi.algebra.numbers.balls import Balls, simple_fraction, to_ball
from ecoepi.algebra.numbers.number_field import RATIONALS, Element, element
from ecoepi.algebra.numbers.point import PRECISIONS, Point, Root
from ecoepi.algebra.numbers.precision import precision
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.budget import spend
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.trace import giving_up

Matrix = Sequence[Sequence[Expr]]

_MANY_UNKNOWNS = 20  # with more, a step at the highest precisions takes seconds
_INFLATIONS = 4


class NewtonRoot:
    """The only root of a square system in `box`. The unknowns named in `zeros` are outside the system."""

    def __init__(
        self, equations: Sequence[Expr], slopes: Matrix, box: Mapping[str, arb], zeros: Sequence[str] = ()
    ) -> None:
        self.field = RATIONALS
        self.elements: Mapping[str, Element] = {name: element(0) for name in zeros}
        self._equations = equations
        self._slopes = slopes
        self._box = box

    def balls(self, bits: int) -> Mapping[str, arb]:
        bits = min(bits, PRECISIONS[1]) if len(self._box) > _MANY_UNKNOWNS else bits
        with precision(bits + 40):
            while min(ball.rel_accuracy_bits() for ball in self._box.values()) < bits:
                tighter = newton_step(self._equations, self._slopes, self._box)
                if not _width(tighter) < _width(self._box) / 2:
                    break
                self._box = tighter
                if _width(tighter) < arb(2) ** (
                    -2 * bits
                ):  # a coordinate that is zero gains no relative bits
                    break
        return {**self._box, **dict.fromkeys(self.elements, arb(0))}


def _width(box: Mapping[str, arb]) -> arb:
    return sum((ball.rad() for ball in box.values()), arb(0))


def newton_step(equations: Sequence[Expr], slopes: Matrix, box: Mapping[str, arb]) -> dict[str, arb]:
    """A box with every root that is in `box`. If it lies inside `box`, there is just one."""
    spend(5 * len(box) ** 2 + len(box) ** 3 / 10)
    middle = {name: ball.mid() for name, ball in box.items()}
    at_middle, over_box = Balls(middle), Balls(box)
    residual = arb_mat([[at_middle(equation)] for equation in equations])
    step = arb_mat([[over_box(entry) for entry in row] for row in slopes]).solve(residual, nonstop=True)
    return {name: value - step[k, 0] for k, (name, value) in enumerate(middle.items())}


def isolate(
    equations: Sequence[Expr], slopes: Matrix, guess: Mapping[str, float]
) -> tuple[dict[str, arb], dict[str, arb]] | None:
    """A tight box with a root, and a region in which it is the only one if the equations are smooth there."""
    with precision(2 * PRECISIONS[0]):
        region = {name: arb(value) for name, value in guess.items()}
        for _ in range(_INFLATIONS):
            image = newton_step(equations, slopes, region)
            if not all(ball.is_finite() for ball in image.values()):
                break
            if all(region[name].contains_interior(ball) for name, ball in image.items()):
                return image, region
            # Twice the last step, which is far more than the error that it leaves.
            radii = {name: 2 * abs(ball - region[name].mid()).upper() for name, ball in image.items()}
            least = max(radii.values()) * 2.0**-40 + arb(2) ** -400
            region = {
                name: arb(ball.mid(), (radii[name] + abs(ball) * 2.0**-55 + least).upper())
                for name, ball in image.items()
            }
    return None


def identify(
    equations: Sequence[Expr], slopes: Matrix, tight: Mapping[str, arb], region: Mapping[str, arb]
) -> Root:
    """The root in `tight`, which is the only one in `region`, with as much known exactly as can be proved."""
    root = NewtonRoot(equations, slopes, tight)
    balls = root.balls(PRECISIONS[0])
    guesses = {name: guess for name, ball in balls.items() if (guess := simple_fraction(ball)) is not None}
    with precision(2 * PRECISIONS[0]):
        inside = all(to_ball(guess) in region[name] for name, guess in guesses.items())
    with giving_up("the exact coordinates of a root", Undefined):
        if inside and len(guesses) == len(balls):
            point = Point.at(guesses)
            if all(point.sign(equation) == 0 for equation in equations):
                return point.root
        zeros = [name for name, guess in guesses.items() if guess == 0]
        if inside and zeros and (on_face := _on_face(equations, balls, zeros, region)):
            return on_face
    return root


def _on_face(
    equations: Sequence[Expr], balls: Mapping[str, arb], zeros: Sequence[str], region: Mapping[str, arb]
) -> Root | None:
    """A root in `region` with these unknowns exactly zero, which balls alone could never show."""
    restricted = [substitute(equation, dict.fromkeys(zeros, ZERO)) for equation in equations]
    restricted = [equation for equation in restricted if equation != ZERO]
    names = [name for name in balls if name not in zeros]
    if not names or len(restricted) != len(names):
        return None
    slopes = jacobian(restricted, names)
    with precision(2 * PRECISIONS[0]):
        box = {name: balls[name] * arb(1, 2.0**-64) for name in names}
        image = newton_step(restricted, slopes, box)
        proved = all(box[name].contains_interior(image[name]) and box[name] in region[name] for name in names)
    return NewtonRoot(restricted, slopes, image, zeros) if proved else None
