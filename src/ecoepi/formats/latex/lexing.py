"""TeX's tokens to the signs that a reader sees. Whatever has no meaning here becomes a `STRAY`.

A name's `letters` hold its base, its subscript and its marks: `\\bar{x}_1` has `x`, `1` and `bar`.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import takewhile

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.names import BUILT_IN, two_readings
from ecoepi.formats.latex.document import DISPLAYS, MathSpan
from ecoepi.formats.latex.macros import Macros, Stream, Token
from ecoepi.model import limits
from ecoepi.model.spelling import GREEK

_LETTERS = {f"\\{name}": name for name in (*GREEK.values(), "varepsilon", "Upsilon")} | GREEK
_FUNCTIONS = set(BUILT_IN) - {"piecewise"}
_ACCENTS = {
    **{f"\\{name}": name for name in ("hat", "bar", "tilde", "check", "breve", "dot", "ddot")},
    r"\widehat": "hat",
    r"\overline": "bar",
    r"\widetilde": "tilde",
    r"\mathcal": "cal",
    r"\mathscr": "cal",
}
_RAISED_MARKS = r"\^ *(?:\*|\\(?:ast|star|prime)(?![a-z])|\{ *(?:[*']|\\ast|\\star|\\prime) *\})|'"
_UPRIGHT = (r"\mathrm", r"\mathit", r"\mathsf", r"\mathtt", r"\operatorname")
_TEXT = (r"\text", r"\textrm", r"\textit", r"\textnormal", r"\textbf", r"\textup", r"\mbox", r"\hbox")
_SIZES = r"\\(left|right|middle|[bB]igg?[lrm]?)"
_WORDS = {
    **dict.fromkeys(("and", "dan", "serta"), "_AND"),
    **dict.fromkeys(("or", "atau"), "_OR"),
    **dict.fromkeys(("if", "for", "when", "jika", "untuk", "bila"), "_IF"),
    **dict.fromkeys(("otherwise", "else", "lainnya", "selainnya"), "_OTHERWISE"),
    **dict.fromkeys(("where", "with", "dengan", "dimana"), "TEXT"),
}
# What makes a number stand for another.
SCALES = re.compile(
    r"%|\b(million|billion|thousand|juta|ribu|mil[iy]ar|per ?cent|persen)s?\b|\bper +(\d\d|\$)", re.IGNORECASE
)
_LOST_BACKSLASH = re.compile("sin|cos|tan|exp|log|^ln|max|min|sqrt")
UNITS = (
    r"(?:day|week|month|year|yr|hour|hari|minggu|bulan|tahun|jam|kg|individual|person|people|ekor|orang)s?"
)
_SIGNS = {
    **{sign: ("SIGN", sign) for sign in "+-"},
    **dict.fromkeys(("*", r"\cdot", r"\times", r"\ast"), ("TIMES", "*")),
    **dict.fromkeys(("/", r"\div"), ("OVER", "/")),
    **dict.fromkeys(("=", r"\equiv", r"\coloneqq", r"\triangleq"), ("EQUALS", "=")),
    **{sign: ("RELATION", sign) for sign in "<>"},
    **dict.fromkeys((r"\lt",), ("RELATION", "<")),
    **dict.fromkeys((r"\gt",), ("RELATION", ">")),
    **dict.fromkeys(("<=", r"\le", r"\leq", r"\leqslant"), ("RELATION", "<=")),
    **dict.fromkeys((">=", r"\ge", r"\geq", r"\geqslant"), ("RELATION", ">=")),
    **dict.fromkeys((r"\ne", r"\neq"), ("RELATION", "!=")),
    **{sign: ("OPEN", sign[-1]) for sign in ("(", "[", r"\{")},
    **{sign: ("CLOSE", sign[-1]) for sign in (")", "]", r"\}")},
    r"\lbrace": ("OPEN", "{"),
    r"\rbrace": ("CLOSE", "}"),
    r"\lbrack": ("OPEN", "["),
    r"\rbrack": ("CLOSE", "]"),
    **dict.fromkeys((r"\rvert", r"\rfloor"), ("CLOSE", ")")),
    **dict.fromkeys(",;", ("COMMA", ",")),
    **dict.fromkeys(("&", r"\quad"), ("GAP", " ")),
    **dict.fromkeys((r"\cr", r"\newline", r"\aligned", r"\endaligned"), ("BREAK", " ")),
    ".": ("STOP", "."),
}
_WITH_COLUMNS = ("array", "alignat", "alignedat", "empheq", "IEEEeqnarray", "numcases", "subnumcases")
_BEFORE_UNITS = ("NUMBER", "END", "GAP", "OVER")
_FACTOR_ENDS = ("NAME", "CLOSE", "END")
_OPERATORS = ("SIGN", "TIMES", "OVER", "EQUALS", "RELATION", "OPEN")


def lexemes(span: MathSpan, macros: Macros) -> list[Lexeme]:
    return _Lexer(macros.stream(span), macros, span.kind == "bare", 0).run()


def named(token: Lexeme, base: str, subscript: str = "", *marks: str) -> Lexeme:
    """Spelt as the model language would: `p_1` is `p1`, and `\\hat h` is `h_hat`."""
    lowered = (
        subscript if subscript[:1].isdigit() and base[-1].isalpha() else f"_{subscript}" * bool(subscript)
    )
    text = "_".join((base + lowered, *marks))
    return replace(token, kind="NAME", text=text, letters=(base, subscript, *marks))


def is_reserved(name: str) -> bool:
    """Whether the name, set upright, would be read as something else."""
    return (
        name in _FUNCTIONS or name.lower() in _WORDS or bool(SCALES.search(name) or re.fullmatch(UNITS, name))
    )


class _Lexer:
    def __init__(self, stream: Stream, macros: Macros, bare: bool, depth: int) -> None:
        self.stream, self.macros, self.bare, self.depth = stream, macros, bare, depth
        self.out: list[Lexeme] = []
        self.bars = 0  # the `|` that are open
        self.equated = False  # whether this row has had its `=`
        self.in_head = True  # for a group, whether it stands before the `=`
        self.in_word = False

    def run(self) -> list[Lexeme]:
        while token := self.stream.next():
            if self.depth > limits.DEPTH:
                place = self.macros.document.place(token.start)
                raise limits.past_limit("braces inside one another", limits.DEPTH, place)
            self._read(token)
            self.in_word = token.text.isalpha()
        return self.out

    def _emit(self, kind: str, text: str, token: Token, end: int | None = None) -> None:
        self.equated = kind == "EQUALS" or (self.equated and kind not in ("BREAK", "COMMA", "TEXT"))
        self.out.append(self.macros.document.lexeme(kind, text, token.start, max(token.end, end or 0)))

    def _inner(self, tokens: list[Token]) -> list[Lexeme]:
        lexer = _Lexer(Stream(tokens, self.macros), self.macros, False, self.depth + 1)
        lexer.equated, lexer.in_head = True, self.in_head and not self.equated
        return lexer.run()

    def _group(self, tokens: list[Token], token: Token) -> None:
        self._emit("BEGIN", "{", token)
        self.out += self._inner(tokens)
        self._emit("END", "}", tokens[-1] if tokens else token)

    def _last(self) -> str:
        return self.out[-1].kind if self.out else ""

    def _read(self, token: Token) -> None:
        text, stream = token.text, self.stream
        if text == "\n" and self.bare:
            self._emit("BREAK", " ", token)
        elif text == "{" and stream.match(r" *\\rm(?![a-z])"):
            self._upright(stream.until("{", "}"), token, False)
        elif text.isspace() or text in "{}":  # braces that belong to no command print nothing
            pass
        elif text.isdigit() or (text == "." and stream.ahead(1).isdigit()):
            self._number(token)
        elif text in _LETTERS or (text.isascii() and text.isalpha()):
            self._letter(token)
        elif text == "_":
            self._subscript(token)
        elif text in "^'":
            self._superscript(token)
        elif text == ":" and stream.take("="):
            self._emit("EQUALS", "=", token)
        elif text in ("|", r"\vert", r"\lvert", r"\lfloor"):
            self._bar(token)
        elif text in (r"\{", r"\lbrace") and stream.match(r"[\s{]*\\begin"):
            self._environment(token, braced=True)
        elif text in _SIGNS:
            self._emit(*_SIGNS[text], token)
        else:
            self._command(token)

    def _command(self, token: Token) -> None:
        text, stream = token.text, self.stream
        if re.fullmatch(_SIZES, text):
            stream.take(".")
        elif text == "\\\\":
            stream.match(r"\*?(\[ *-?[\d.]+ *[a-z]{2} *\])?")
            self._emit("BREAK", " ", token)
        elif text == r"\frac":
            self._emit("FRAC", text, token)
            self._group(stream.argument(), token)
            self._group(stream.argument(), token)
        elif text == r"\sqrt":
            degree = stream.until("[", "]") if stream.take("[") else []
            self._emit("ROOT" if degree else "FUNCTION", "sqrt", token)
            for group in filter(None, (degree, stream.argument())):
                self._group(group, token)
        elif text in (r"\underbrace", r"\overbrace"):
            inside = stream.argument()
            if stream.match(" *[_^]"):
                stream.argument()
            stream.put_back(inside)
        elif text in _ACCENTS:
            self._accent(token)
        elif text in (*_UPRIGHT, *_TEXT):
            self._upright(stream.argument(), token, text in _TEXT)
        elif text == r"\begin":
            self._environment(token, braced=False)
        elif text == r"\end":
            stream.argument()
            stream.match(r"[\s}]*\\right *\\(\}|rbrace)")
            self._emit("BREAK", " ", token)
        else:
            self._emit("FUNCTION" if text[1:] in _FUNCTIONS else "STRAY", text.lstrip("\\"), token)

    def _number(self, token: Token) -> None:
        """A comma is a decimal one in braces, or in a number that starts a value."""
        before = [each.kind for each in self.out[-2:] if each.kind != "SIGN"]
        comma = r"|,\d+(?![,.]?\d)" if before[-1:] in ([], ["EQUALS"]) and not self.depth else ""
        whole = r"\d*" if token.text == "." else rf"\d*(?:\.\d+|\{{,\}}\d+{comma})?"
        if groups := self.stream.match(r"\d{0,2}(,\d{3})+[,.]\d+"):  # thousands, or a list
            self._emit("NUMBER", token.text, token)
            self._emit("STRAY", groups, token)
            return
        found = re.match(rf"{whole}(?:[eE][-+]?\d+)?", self.stream.ahead(limits.DIGITS + 10))
        rest = found[0] if found else ""
        self._emit("NUMBER", token.text + rest.replace("{,}", ","), token, self.stream.skip(rest))

    def _letter(self, token: Token) -> None:
        """A word typed without its backslash is not a product of its letters, and nor is a unit."""
        if token.text in "dh" and self._last() == "NUMBER" and self.stream.ahead().startswith("^{-1}"):
            self._emit("UNIT", token.text, token)
            return
        found = (
            None
            if self.in_word or token.text in _LETTERS
            else re.match(r"([A-Za-z]+)( *[(\\])?", self.stream.ahead())
        )
        word = token.text + found[1] if found else ""
        if found and ((word in _FUNCTIONS and found[2]) or (self.bare and word in _WORDS)):
            self._emit(_WORDS.get(word, "FUNCTION"), word, token, self.stream.skip(found[1]))
        elif long := self._long_name(token):
            self._name(long, token, self.stream.skip(long[1:]))
        elif any(long in word for long in self.macros.words) and not _LOST_BACKSLASH.search(
            self._without_names(word)
        ):
            self._name(token.text, token)
        elif found and word in _LETTERS.values() and self._is_given_a_value(found[1]):
            self._name(word, token, self.stream.skip(found[1]))
        elif found and self._last() in _BEFORE_UNITS and re.fullmatch(UNITS, word):
            self._emit("UNIT", word, token, self.stream.skip(found[1]))
        elif found and ((len(word) > 2 and word in _LETTERS.values()) or _LOST_BACKSLASH.search(word)):
            self._emit("STRAY", word, token, self.stream.skip(found[1]))
        else:
            self._name(_LETTERS.get(token.text, token.text), token)

    def _long_name(self, token: Token) -> str | None:
        """The longest of the document's words that starts here."""
        ahead = token.text + self.stream.ahead(2 * limits.NAME_LENGTH) if self.macros.words else ""
        long = next((word for word in self.macros.words if ahead.startswith(word)), "")
        for k in range(1, len(long)):
            for other in self.macros.words:
                if ahead.startswith(other, k) and (end := k + len(other)) > len(long):
                    if any(ahead.startswith(word, len(long)) for word in self.macros.words):
                        continue
                    first, second = f"{long} {ahead[len(long) : end]}", f"{ahead[:k]} {other}"
                    raise two_readings(ahead[:end], first, second, self.macros.document.place(token.start))
        return long or None

    def _without_names(self, run: str) -> str:
        return re.sub("|".join(self.macros.words), " ", run)

    def _is_given_a_value(self, rest: str) -> bool:
        """Whether a value follows, as in `beta = 0.3` or a table's row: there the word can only be the
        letter.
        """
        alone = not self.depth and self._last() in ("", "BREAK", "COMMA", "TEXT", "_AND")
        after = self.stream.ahead()[len(rest) :]
        return alone and bool(re.match(r"(?:_\w|_\{\w+\})?\s*(?:$|&? *= *[-\d.])", after))

    def _name(self, base: str, token: Token, end: int | None = None) -> None:
        self._emit("NAME", base, token, end)
        self.out[-1] = named(self.out[-1], base)

    def _extend(self, last: Token, *letters: str) -> None:
        name, there = self.out[-1], self.macros.document.lexeme("", "", last.start, last.end)
        end = max(there.end, name.end) if there.line.line == name.line.line else name.end
        if len(letters) > limits.NAME_LENGTH:
            raise limits.past_limit("characters in a name", limits.NAME_LENGTH, name.place)
        self.out[-1] = named(replace(name, end=end), *letters)

    def _subscript(self, token: Token) -> None:
        given = self.stream.argument()
        if given and given[0].text in (*_UPRIGHT, *_TEXT) and len(given) == 1:
            given = self.stream.argument()
        inside = Stream(given, self.macros)
        texts = [_LETTERS.get(each.text, each.text) for each in iter(inside.next, None)]
        kept = (text for text in texts if text not in (*_UPRIGHT, *_TEXT, r"\rm", "{", "}") and text.strip())
        subscript = re.sub(r"\\(?=max|min|_)", "", re.sub(r",|\\to|\\rightarrow", "_", "".join(kept)))
        subscript = re.sub(r"(?<=[A-Za-z])_(?=\d)", "", subscript)
        if (
            self._last() == "NAME"
            and not self.out[-1].letters[1]
            and re.fullmatch(r"\w+", subscript, re.ASCII)
        ):
            base, _, *marks = self.out[-1].letters
            self._extend(given[-1], base, subscript, *marks)
        else:
            self._emit("STRAY", f"_{subscript}", token)

    def _superscript(self, token: Token) -> None:
        self.stream.put_back([token])
        if mark := self.stream.match(_RAISED_MARKS):
            if self._last() == "NAME":
                self._extend(token, *self.out[-1].letters, "prime" if re.search("'|prime", mark) else "star")
            else:
                self._emit("STRAY", mark, token)
            return
        if self._last() == "NAME" and (
            label := self.stream.match(r"\^\{\\text\{[A-Za-z]{2}[A-Za-z0-9]*\}\}")
        ):
            self._extend(token, *self.out[-1].letters, re.findall(r"\w+", label)[-1])
            return
        self.stream.skip("^")
        exponent = self.stream.until("(", ")") if self.stream.take("(") else self.stream.argument()
        if self._last() == "NAME" and self.stream.take("_"):  # `x^2_1`
            self._subscript(token)
        self._emit("RAISED", "^", token)
        self._group(exponent, token)

    def _accent(self, token: Token) -> None:
        given = self.stream.argument()
        if len(given) == 1 and (given[0].text in _ACCENTS or given[0].text in _UPRIGHT):
            given += [token._replace(text="{"), *self.stream.argument(), token._replace(text="}")]
        word = list(takewhile(lambda each: each.text.isascii() and each.text.isalpha(), given))
        if token.text == r"\dot" and len(word) > 1 and not is_reserved("".join(each.text for each in word)):
            upright = [token._replace(text=text) for text in (r"\mathit", "{")]
            given = [*upright, *word, word[-1]._replace(text="}"), *given[len(word) :]]
        inside = self._inner(given)
        if (
            inside
            and inside[0].kind == "NAME"
            and [t.kind for t in inside[1:]] in ([], ["OPEN", "NAME", "CLOSE"])
        ):
            self._name("x", token)
            self._extend(given[-1], *inside[0].letters, _ACCENTS[token.text])
            self.out += inside[1:]
        else:
            self._emit("STRAY", token.text[1:], token)

    def _upright(self, given: list[Token], token: Token, prose: bool) -> None:
        """One upright word is a name, unless it is a function, a unit or a word of the sentence."""
        word, end = (
            "".join(each.text for each in given).replace("\\_", "_").strip(" ~"),
            given[-1].end if given else 0,
        )
        bare_word = word.strip(",.: ").lower()
        differential = self.depth and self.in_head and re.fullmatch("d[A-Za-z]|d[A-Z][A-Za-z]+", word)
        if SCALES.search(word):
            self._emit("STRAY", word, token, end)
        elif bare_word in _WORDS:
            self._emit(_WORDS[bare_word], word, token, end)
        elif self._last() in _BEFORE_UNITS and re.match(rf"(per |/)?{UNITS}\b", word):
            self._emit("UNIT", word, token, end)
        elif word in _FUNCTIONS:
            self._emit("FUNCTION", word, token, end)
        elif word in ("d", "h") and self._last() == "NUMBER":
            self.stream.put_back([each for each in given if each.text == word])
        elif prose and word.isalpha() and given[0].text.isspace() and self._last() in _FACTOR_ENDS:
            self._emit("STRAY", word, token, end)  # a remark, or one more factor
        elif re.fullmatch(r"[A-Za-z]\w*", word, re.ASCII) and not differential:
            self._name(word, token, end)
        elif prose and len(word) > 2:
            self._emit("TEXT", word, token, end)
        else:
            self.stream.put_back(given)

    def _bar(self, token: Token) -> None:
        paired = token.text in ("|", r"\vert")
        if paired and self.bars and self._last() not in _OPERATORS:
            self.bars -= 1
            self._emit("CLOSE", ")", token)
        else:
            self.bars += paired
            self._emit("FUNCTION", "floor" if token.text == r"\lfloor" else "abs", token)
            self._emit("OPEN", "(", token)

    def _environment(self, token: Token, braced: bool) -> None:
        """A brace before rows holds a system, or after an `=` the cases of a formula."""
        name = "".join(each.text for each in self.stream.argument()).rstrip("*")
        if name not in (*DISPLAYS, "subequations") and not (
            name == "matrix" and (braced or not self.equated)
        ):
            self._emit("STRAY", name, token)
            return
        self.stream.match(r"\[[tcb]\]|\[left *=[^\]]*\]")
        if name in _WITH_COLUMNS:
            self.stream.argument()
        if (braced or name.endswith("cases")) and self.equated:
            inside = self.stream.until(r"\begin", r"\end")
            self.stream.argument()
            self._emit("CASES", name, token)
            self.out += _as_cases(self._inner(inside))
            self._emit("ENDCASES", name, inside[-1] if inside else token)
        else:
            self._emit("BREAK", " ", token)


def _as_cases(inside: list[Lexeme]) -> list[Lexeme]:
    """Each row as its value, and `_IF` with its condition or `_OTHERWISE`."""
    out: list[Lexeme] = []
    depth, stage = 0, "value"
    for token in inside:
        depth += (token.kind in ("OPEN", "BEGIN", "CASES")) - (token.kind in ("CLOSE", "END", "ENDCASES"))
        if depth or token.kind not in ("GAP", "COMMA", "STOP", "BREAK", "_IF", "_OTHERWISE"):
            if stage == "between":
                out.append(replace(token, kind="_IF"))
            elif stage == "ended":
                out.append(replace(token, kind="_NEXT"))
            stage = {"between": "condition", "ended": "value"}.get(stage, stage)
            out.append(token)
        elif token.kind == "_OTHERWISE":
            out.append(token)
        elif out and token.kind == "BREAK":
            stage = "ended"
        elif out and stage == "value":
            stage = "between"
        elif stage == "condition" and token.kind == "COMMA":
            stage = "between"  # a second condition gives a second `_IF`, which is refused
    return out
