"""Names for the long parts of one entry's formulas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import replace
from functools import partial
from itertools import count

from ecoepi.analysis.formulas.result import NamedPart, SymbolicEquilibrium
from ecoepi.model.arithmetic import rewrite, substitute
from ecoepi.model.expr import Expr, Sum, Symbol
from ecoepi.model.walking import with_trees

# A sum is named where it is at least this long and is used more than once.
_LONG_SUM = 18
JACOBIAN_LETTERS = "JMK"


class PartNames:
    def __init__(self, taken: Set[str]) -> None:
        self._taken = taken
        self.parts: dict[str, Expr] = {}
        self._expanded: dict[str, Expr] = {}

    def letter(self, preferred: str) -> str:
        """One of the `preferred` letters, repeated if need be, that no name uses alone or with a number."""
        stems = {name.rstrip("0123456789") for name in (*self._taken, *self.parts)}
        return next(stem for n in count(1) for letter in preferred if (stem := letter * n) not in stems)

    def name(self, tree: Expr, name: str) -> Symbol:
        self.parts[name] = tree
        self._expanded[name] = self.expand(tree)
        return Symbol(name)

    def expand(self, tree: Expr) -> Expr:
        return substitute(tree, self._expanded) if tree.names & self.parts.keys() else tree


def with_shared_parts(entry: SymbolicEquilibrium, letter: str) -> SymbolicEquilibrium:
    """The entry with only the parts that it uses, and with its long shared sums named as well."""
    entry = replace(entry, parts=_needed(entry))
    for k in count(1):
        uses: Counter[Expr] = Counter()
        for tree in dict.fromkeys(_short_forms(entry)):
            uses.update(_sums(tree))
        shared = [tree for tree, n in uses.items() if n > 1]
        if not shared:
            break
        entry = _name(entry, NamedPart(f"{letter}{k}", max(shared, key=lambda tree: tree.size)))
    return replace(entry, parts=_needed(entry))


def with_distinct_parts(
    entries: Iterable[SymbolicEquilibrium], taken: Set[str]
) -> Iterator[SymbolicEquilibrium]:
    """The entries with their parts renumbered, so that a name has one meaning. `J12` keeps its place."""
    used = set(taken)
    constants: dict[Expr, str] = {}
    for entry in entries:
        renamed: dict[str, Expr] = {}
        names: dict[str, str] = {}
        own = {part.name for part in entry.parts}
        local = set(entry.free)
        for part in entry.parts:
            value, stem = substitute(part.value, renamed), part.name.rstrip("0123456789")
            if stem[0] in JACOBIAN_LETTERS:
                local.add(part.name)
                continue
            name = constants.get(value, part.name)
            if name in names.values() or (value not in constants and name in used):
                name = next(n for k in count(1) if (n := f"{stem}{k}") not in used and n not in own)
            if value.names.isdisjoint(local) and value.names <= {*taken, *constants.values()}:
                constants[value] = name
            used.add(name)
            names[part.name], renamed[part.name] = name, Symbol(name)
        if any(old != new for old, new in names.items()):
            entry = with_trees(entry, partial(substitute, values=renamed), but="full")
            entry = replace(
                entry, parts=tuple(replace(p, name=names.get(p.name, p.name)) for p in entry.parts)
            )
        yield entry


def _name(entry: SymbolicEquilibrium, part: NamedPart) -> SymbolicEquilibrium:
    def rule(node: Expr, _: Callable[[Expr], Expr]) -> Expr | None:
        return node if node.size < part.value.size else Symbol(part.name) if node == part.value else None

    entry = with_trees(entry, lambda tree: rewrite(tree, rule), but="full")
    return replace(entry, parts=(*entry.parts, part))


def _sums(tree: Expr) -> Iterable[Expr]:
    if tree.size >= _LONG_SUM:
        if isinstance(tree, Sum):
            yield tree
        for child in tree.children:
            yield from _sums(child)


def _needed(entry: SymbolicEquilibrium) -> tuple[NamedPart, ...]:
    """The parts in use, each after those that it uses."""
    ordered: dict[str, NamedPart] = {}

    def add(names: Set[str]) -> None:
        for part in entry.parts:
            if part.name in names and part.name not in ordered:
                add(part.value.names)
                ordered[part.name] = part

    add(frozenset().union(*(tree.names for tree in _short_forms(replace(entry, parts=())))))
    return tuple(ordered.values())


def _short_forms(entry: SymbolicEquilibrium) -> list[Expr]:
    """Every tree in the entry, except those in the fields named `full`."""
    found: list[Expr] = []

    def note(tree: Expr) -> Expr:
        found.append(tree)
        return tree

    with_trees(entry, note, but="full")
    return found
