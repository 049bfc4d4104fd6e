"""How a name is typeset: `beta1` as β₁, `xS` and `x_S` with a subscript, `TE3` as one upright word."""

from __future__ import annotations

import re
from functools import cache

from ecoepi.model.spelling import GREEK

# As LaTeX draws each of these commands.
_GREEK = {name: letter for letter, name in GREEK.items()} | {
    "epsilon": "ϵ",
    "varepsilon": "ε",
    "Upsilon": "Υ",
}
_LETTER = "|".join(sorted(_GREEK, key=len, reverse=True))
_SPLITS = tuple(
    re.compile(pattern)
    for pattern in (r"([^_]+)_(.+)", rf"({_LETTER}|[a-z])([A-Z][A-Z0-9]?)", r"([^\W\d]+)(\d+[a-z]?)")
)
# Names read from LaTeX end in their accents.
_MARKS = {mark: rf"\{mark}{{{{{{}}}}}}" for mark in ("hat", "bar", "tilde")} | {"prime": "{}'"}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


_LOWERED_LETTERS = str.maketrans("aehiklmnoprstuvx", "ₐₑₕᵢₖₗₘₙₒₚᵣₛₜᵤᵥₓ")  # all that Unicode has


def _split(name: str) -> tuple[str, str]:
    for pattern in _SPLITS:
        if found := pattern.fullmatch(name):
            return found[1], found[2]
    return name, ""


def _word(word: str) -> str:
    if word in _GREEK:
        return f"\\{word}"
    # Only letters and digits pass, so that no name can be read as a command.
    safe = "".join(c if c.isalnum() else r"\_" for c in word)
    return safe if len(safe) == 1 or safe.isdigit() else rf"\mathrm{{{safe}}}"


@cache
def latex_name(name: str) -> str:
    """The name in LaTeX. A final `*` marks an equilibrium's coordinate."""
    if name.endswith("*"):
        bare = latex_name(name[:-1])
        return (f"{{{bare}}}" if "'" in bare else bare) + "^{*}"  # a prime is a superscript already
    if name.endswith("(0)"):
        return latex_name(name[:-3]) + "(0)"
    bare, _, mark = name.rpartition("_")
    if bare and mark in _MARKS:
        base, lowered, index = latex_name(bare).partition("_{")
        return _MARKS[mark].format(base) + lowered + index
    base, index = _split(name)
    return _word(base) + (f"_{{{_word(index)}}}" if index else "")


def unicode_name(name: str) -> str:
    """The name in Unicode, for figures, whose text is never read as mathematics."""
    base, index = _split(name)
    letter = _GREEK.get(base, base)
    if index[:1].isdigit():
        return letter + index.translate(_LOWERED)
    lowered = index.translate(_LOWERED | _LOWERED_LETTERS)
    return letter + (name[len(base) :] if any(c.isascii() for c in lowered) else lowered)


def name_width(name: str) -> float:
    """An estimate of the name's width in print, in em."""

    def width(word: str) -> float:
        return sum(0.8 if c.isupper() or c in "mw" else 0.54 for c in _GREEK.get(word, word))

    if name.endswith("(0)"):
        return name_width(name[:-3]) + 1.3
    base, index = _split(name.rstrip("*"))
    return width(base) + max(0.8 * width(index), 0.45 * name.endswith("*"))
