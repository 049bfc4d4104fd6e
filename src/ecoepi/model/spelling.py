"""One ASCII spelling for the many ways in which people type a name or a sign."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩϑϕϱϖςϰℓ",
        """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
        varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega vartheta phi varrho varpi
        varsigma varkappa ell""".split(),  # noqa: SIM905
        strict=True,
    )
)
_LETTER = f"A-Za-z{''.join(GREEK)}"
NAME = rf"[{_LETTER}](?:_\{{[{_LETTER}0-9]+\}}|[{_LETTER}0-9_])*"

_SAME = {
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo", strict=True)),
    **dict(zip("ϵɛßɑ∆Ʌɸɣ", "εεβαΔΛϕγ", strict=True)),
    **dict.fromkeys("−‐‑‒–—―˗", "-"),
    **dict.fromkeys("·×⋅∙•∗⨯✕", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("′’‘ʼʹ´`\N{COMBINING DOT ABOVE}", "'"),
    **dict.fromkeys("″”“", '"'),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("→⟶↦\uf0e0", "->"),  # Word turns a typed arrow into the last of these.
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\u202a\u202c\x1a", ""),
    "\N{INVISIBLE TIMES}": " ",
    "ˆ": "^",
    "≠": "!=",
    "∈": " in ",
    "√": " sqrt ",
}
_SCRIPTS = {"<super>": ("^(", ")"), "<sub>": ("_", ""), "": ("", "")}


@lru_cache(maxsize=4096)
def _plain_character(character: str) -> tuple[str, str]:
    """Its plain form, and whether it is raised or lowered."""
    if character in _SAME:
        return _SAME[character], ""
    if character.isspace():
        return " ", ""
    if character in GREEK or character in "ºª":
        return character, ""
    # One step at a time, since full normalisation would turn ϑ into θ.
    match unicodedata.decomposition(character).split():
        case [tag, code] if tag in _SCRIPTS:
            return _plain_character(chr(int(code, 16)))[0], tag
        case [code] | ["<font>" | "<compat>" | "<wide>" | "<small>", code]:
            return _plain_character(chr(int(code, 16)))
        case [code, "0307"] if not code.startswith("<"):
            return chr(int(code, 16)) + "'", ""
        case ["<compat>", *_] if "LIGATURE" in unicodedata.name(character):
            return unicodedata.normalize("NFKC", character), ""
    return character, ""


def plain(text: str) -> tuple[str, list[int]]:
    """The text in ASCII and Greek letters as far as possible, and where in `text` each character arose."""
    pieces: list[str] = []
    origins: list[int] = []
    script = ""
    for index, character in enumerate(text + " "):
        piece, now = _plain_character(character)
        if piece and now != script:
            piece = _SCRIPTS[script][1] + _SCRIPTS[now][0] + piece
            script = now
        pieces.append(piece)
        origins += [index] * len(piece)
    return "".join(pieces)[:-1], origins


def composed(text: str) -> str:
    """With accents joined to their letters. In pieces, since a long run of accents is slow to sort."""
    return re.sub(r"\S{1,200}", lambda piece: unicodedata.normalize("NFC", piece[0]), text)


def letters(name: str) -> list[str]:
    """The ASCII spelling of each character of a plain name: `β_1` gives `beta` and `1`."""
    bare = re.sub(rf"(?<=[{_LETTER}])_(?=[0-9])", "", name.replace("{", "").replace("}", ""))
    return [GREEK.get(character, character) for character in bare]


def canonical(typed: str, known: Collection[str] = ()) -> str:
    """The name as a model holds it. A `φ` is `phi` where that is the `known` name.

    Models from other tools keep their own names, so `k₁` may stand for a known `k_1`.
    """
    if typed in known:
        return typed
    name = "".join(letters(plain(typed)[0].strip()))
    spellings = [name] if "varphi" in typed else [name, name.replace("varphi", "phi")]
    spellings.append(name.replace("epsilon", "varepsilon"))
    held = {"".join(letters(other)): other for other in sorted(known) if "_" in other}
    return next((s if s in known else held[s] for s in spellings if s in known or s in held), name)


def nearest(name: str, known: Collection[str]) -> str | None:
    """The known name that was most likely meant."""
    from difflib import get_close_matches

    def loose(text: str) -> str:
        return text.casefold().replace("_", "").removeprefix("var")

    by_loose = {loose(other): other for other in sorted(known)}
    close = get_close_matches(loose(name)[:100], by_loose, n=1)
    return by_loose[close[0]] if close else None
