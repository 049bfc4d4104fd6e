"""Formulas for Typst, by way of MathML.

Each structure becomes a call and each sign an escape, so that nothing rests on Typst's rules of
precedence or on its names for symbols, which change between its versions.
"""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element, fromstring

from ecoepi.present.mathml import to_mathml

_SCRIPTS = {"msub": ("br",), "msup": ("tr",), "msubsup": ("br", "tr")}
_ACCENTS = {"^": "hat", "~": "tilde", "¯": "macron"}
_NOTHING = 'class("normal","")'  # an operand, so that a sign at the start of a line is spaced as a sum's
_SIGNS = str.maketrans("·", "⋅")


def to_typst(latex: str) -> str:
    return _set(fromstring(to_mathml(latex)))


def _escaped(text: str) -> str:
    return "".join(rf"\u{{{ord(character):x}}}" for character in text)


def _row(nodes: Iterable[Element]) -> str:
    return "".join(map(_set, nodes)) or _NOTHING


def _set(node: Element) -> str:
    text = node.text or ""
    match node.tag, list(node):
        case "mi" | "mo", _ if len(text) > 1 and text.isalpha():
            return f'op("{_escaped(text)}")'
        case "mi", _ if node.get("mathvariant") == "normal":
            return f"upright({_escaped(text)})"
        case "mi" | "mo", _:
            return _escaped(text.translate(_SIGNS))
        case "mn" | "mtext", _:
            return f'upright("{_escaped(text)}")'
        case "mspace", _:
            return f"gap(#{node.get('width', '0em')})"
        case "mfrac", [top, bottom]:
            return f"frac({_set(top)},{_set(bottom)})"
        case "msqrt", inner:
            return f"sqrt({_row(inner)})"
        case tag, [base, *scripts] if tag in _SCRIPTS:
            places = (f"{place}:{_set(script)}" for place, script in zip(_SCRIPTS[tag], scripts, strict=True))
            return f"attach({_set(base)},{','.join(places)})"
        case "mover", [base, mark] if mark.text in _ACCENTS:
            return f"{_ACCENTS[mark.text]}({_set(base)})"
        case "mtable", rows:
            cells = "".join(",".join(f"display({_row(cell)})" for cell in row) + ";" for row in rows)
            return f"{'bracketed' if node.get('class') == 'matrix' else 'stacked'}({cells})"
        case "mrow", [first, *_] if first.get("fence") == "true":
            return f"lr({_row(node)})"
        case "math" | "mrow" | "mstyle", inner:
            return _row(inner)
    raise TypeError(f"cannot set <{node.tag}> in Typst")
