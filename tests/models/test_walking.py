"""Rebuilding nested dataclasses."""

from dataclasses import dataclass
from functools import cached_property

from ecoepi.model.expr import Symbol
from ecoepi.model.walking import with_trees

x, y, z = map(Symbol, "xyz")


@dataclass(frozen=True)
class Pair:
    short: object
    full: object = None

    @cached_property
    def remembered(self):
        return self.short


def x_to_y(tree):
    return y if tree is x else tree


def test_trees_change_at_every_depth_except_in_the_field_left_out():
    held = Pair(({"a": x}, [Pair(x, (x,))], "x"), x)
    assert with_trees(held, x_to_y, but="full") == Pair(({"a": y}, [Pair(y, (x,))], "x"), x)


def test_what_is_unchanged_is_not_copied_and_what_was_shared_stays_shared():
    shared, same = Pair(x), Pair((z,))
    first, second, third = with_trees((shared, shared, same), x_to_y)
    assert first is second and first == Pair(y) and third is same


def test_a_copy_forgets_what_was_cached():
    held = Pair(x)
    assert held.remembered is x
    assert with_trees(held, x_to_y).remembered is y
