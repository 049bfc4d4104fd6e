"""The document for each kind of result."""

from __future__ import annotations

from ecoepi.model.display import Displayed, Medium, Searched
from ecoepi.present.document import Document, Text
from ecoepi.present.kinds import kind_of, wording_of
from ecoepi.present.relabelling import relabelled
from ecoepi.present.wording import Words, words


def document(shown: Displayed, say: Words, medium: Medium) -> Document:
    """For "text" it may be shorter."""
    return wording_of(kind_of(shown)).document(relabelled(shown, say), say, medium)


def warnings(result: Displayed, say: Words) -> list[Text]:
    """What is left open, has failed or does not apply."""
    return [*wording_of(kind_of(result)).warnings(relabelled(result, say), say), *_timed_out(result, say)]


def _timed_out(result: Displayed, say: Words) -> list[Text]:
    return [say("error.timed-out")] if isinstance(result, Searched) and result.timed_out else []


def render(shown: Displayed, medium: Medium) -> str:
    """What `repr` and a notebook show."""
    say = words()
    if medium == "html":
        from ecoepi.present.writers.html import to_fragment

        return to_fragment(document(shown, say, medium), say)
    from ecoepi.present.terminal import to_text

    return to_text(document(shown, say, medium)).rstrip()
