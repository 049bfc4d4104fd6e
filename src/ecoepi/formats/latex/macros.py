"""TeX's own tokens, with the document's macros and those that only decorate written out."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ecoepi.formats.latex.document import LatexDocument, MathSpan
from ecoepi.model import limits
from ecoepi.model.spelling import plain

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|#[1-9]|[<>]=|[ \t]+|.", re.DOTALL)
_NUMBER = r"\((?:[A-Z]\.?)?[1-9][0-9.]{0,5}[a-z]?\)"
_BEFORE_NUMBER = r"\\[ ;]|~|&|\\q?quad|\\hfill|\\hspace\*?\{[^{}]{0,20}\}|\\end *\{\w{1,20}\*?\}|[,.\n]|  "
# An equation's number that was typed by hand, perhaps after a row of dots.
_LABEL = re.compile(
    rf"(?:({_BEFORE_NUMBER}) ?|(?:\\[lc]?dots ?|\. ?){{1,120}}+){_NUMBER}(?= *[.,]? *(?:\\\\|\\end|\n|$))"
)


def _each(names: str, count: int, body: str) -> dict[str, tuple[int, str]]:
    return {f"\\{name}": (count, body) for name in names.split()}


_KNOWN = {
    **_each("nonumber notag displaystyle textstyle scriptstyle limits nolimits allowbreak strut", 0, ""),
    **_each("small footnotesize normalsize bf it mathstrut smallskip medskip bigskip displaybreak", 0, ""),
    **_each(", ; : ! > / thinspace enspace space", 0, " "),
    "\\ ": (0, " "),
    "\\\n": (0, " "),
    "~": (0, " "),
    "$": (0, " "),
    **_each("label tag color vspace phantom hphantom vphantom noalign footnote", 1, ""),
    **_each("cite citep citet", 1, ""),
    **_each("hspace", 1, r"\quad "),
    **_each("qquad hfill", 0, r"\quad "),
    **_each("boxed mathbf boldsymbol bm pmb num ensuremath smash mathop lefteqn", 1, "#1"),
    **_each("eqalign eqalignno displaylines", 1, "#1"),
    **_each("textcolor", 2, "#2"),
    **_each("SI", 2, "#1"),
    **_each("dfrac tfrac cfrac nicefrac sfrac", 0, r"\frac"),
    **_each("dv odv diff", 2, r"\frac{d#1}{d#2}"),
    **_each("dd dif ud", 0, "d"),
    **_each("abs", 1, r"\lvert#1\rvert"),
    **_each("eqno", 0, r"\quad "),
    **_each("intertext shortintertext", 1, r"\\"),
}


class Token(NamedTuple):
    text: str
    start: int
    end: int


def _with_fractions(tokens: Iterable[Token]) -> Iterator[Token]:
    r"""`{a \over b}` as `{\frac{a}{b}}`."""
    written: list[list[Token]] = []
    groups: list[list[Token]] = []  # what is written for each `{` that is open
    for token in tokens:
        texts = [token.text]
        if token.text == r"\over" and groups and len(groups[-1]) == 1:
            groups[-1] += [groups[-1][0]._replace(text=text) for text in (r"\frac", "{")]
            texts = ["}", "{"]
        elif token.text == "}" and groups and len(groups.pop()) > 1:
            texts = ["}", "}"]
        written.append([token._replace(text=text) for text in texts])
        if token.text == "{":
            groups.append(written[-1])
    return chain.from_iterable(written)


class Macros:
    def __init__(self, document: LatexDocument, words: Collection[str] = ()) -> None:
        """`words` are the names of several letters that may be typed bare."""
        self.document = document
        self.words = sorted(words, key=lambda word: (-len(word), word))
        self.bodies = _KNOWN | document.macros
        self._read = 0
        self._written, self._most = 0, 2 * limits.FORMULA_SIZE + 4 * len(document.text)

    def stream(self, span: MathSpan) -> Stream:
        self._read += span.end - span.start
        if self._read > limits.LATEX_CHARACTERS:
            place = self.document.place(span.start)
            raise limits.past_limit("characters in a document's equations", limits.LATEX_CHARACTERS, place)
        typed = _LABEL.sub(lambda m: (m[1] or "").ljust(len(m[0])), self.document.text[span.start : span.end])
        if span.kind != "bare":
            typed = re.sub(r"(?<![\\\d])%[^\n]*", lambda m: " " * len(m[0]), typed)
        text, origins = plain(typed) if not typed.isascii() else (typed, list(range(len(typed))))
        # `plain` has made spaces of the line breaks, which may end a row.
        text = re.sub(" ", lambda m: "\n" if typed.startswith("\n", origins[m.start()]) else " ", text)
        tokens = (
            Token(m[0], span.start + origins[m.start()], span.start + origins[m.end() - 1] + 1)
            for m in _TOKEN.finditer(text)
        )
        return Stream(_with_fractions(tokens) if r"\over" in text else tokens, self)

    def written_out(self, use: Token, stream: Stream) -> list[Token]:
        count, body = self.bodies[use.text]
        if count:
            stream.take("*")
        given = [stream.argument() for _ in range(count)]
        tokens: list[Token] = []
        for text in _TOKEN.findall(body):
            slot = int(text[1]) if re.fullmatch("#[1-9]", text) else 0
            tokens += given[slot - 1] if 0 < slot <= count else [use._replace(text=text)]
            self.spend(1 + (len(given[slot - 1]) if 0 < slot <= count else 0), use)
        return tokens

    def spend(self, count: int, token: Token) -> None:
        self._written += count
        if self._written > self._most:
            place = self.document.place(token.start)
            raise limits.past_limit("signs in this document, with macros written out", self._most, place)


class Stream:
    """Tokens to be read in turn."""

    def __init__(self, tokens: Iterable[Token], macros: Macros) -> None:
        self._pending = list(tokens)[::-1]
        self._macros = macros

    def next(self) -> Token | None:
        while self._pending and self._pending[-1].text in self._macros.bodies:
            self.put_back(self._macros.written_out(self._pending.pop(), self))
        return self._pending.pop() if self._pending else None

    def put_back(self, tokens: list[Token]) -> None:
        self._pending += reversed(tokens)

    def ahead(self, count: int = 40) -> str:
        """The next tokens, as they stand."""
        return "".join(token.text for token in self._pending[: -count - 1 : -1])

    def skip(self, text: str) -> int | None:
        """Passes a beginning of what is `ahead`, and gives where that ends."""
        left, end = len(text), None
        while left > 0:
            token = self._pending.pop()
            left, end = left - len(token.text), token.end
        return end

    def match(self, pattern: str) -> str:
        """Passes what fits the pattern, if it comes next."""
        found = re.match(pattern, self.ahead())
        self.skip(found[0] if found else "")
        return found[0] if found else ""

    def take(self, text: str) -> bool:
        return bool(self.match(f" *{re.escape(text)}"))

    def argument(self) -> list[Token]:
        """A group in braces, or one token."""
        while self._pending and self._pending[-1].text.isspace():
            self._pending.pop()
        if not self._pending or self._pending[-1].text != "{":
            return [self._pending.pop()] if self._pending else []
        self._pending.pop()
        return self.until("{", "}")

    def until(self, opening: str, closing: str) -> list[Token]:
        """Up to the partner of an `opening` that has been read."""
        inside: list[Token] = []
        depth = 1
        while self._pending:
            token = self._pending.pop()
            depth += (token.text == opening) - (token.text == closing)
            if not depth:
                break
            inside.append(token)
        if inside:
            self._macros.spend(len(inside), inside[0])
        if depth and inside:  # never closed, so it is refused where it ends
            inside.append(inside[-1]._replace(text="?"))
        return inside
