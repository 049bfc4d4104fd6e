"""The document for each kind of result."""

from __future__ import annotations

from dataclasses import replace

from ecoepi.model.display import Displayed, Medium, Searched
from ecoepi.present.document import Caution, Document, Text
from ecoepi.present.kinds import result_kind, wording_of
from ecoepi.present.relabelling import relabelled
from ecoepi.present.wording import Words, words


def document(shown: Displayed, say: Words, medium: Medium) -> Document:
    """The result in words, tables and figures. For the medium "text" it may be shorter."""
    told = wording_of(result_kind(shown)).document(relabelled(shown, say), say, medium)
    return replace(told, blocks=[*told.blocks, *map(Caution, _timed_out(shown, say))])


def warnings(result: Displayed, say: Words) -> list[Text]:
    """What is left open, has failed or does not apply."""
    own = wording_of(result_kind(result)).warnings
    return [*(own(relabelled(result, say), say) if own else ()), *_timed_out(result, say)]


def _timed_out(shown: Displayed, say: Words) -> list[Text]:
    return [say("error.timed-out")] if isinstance(shown, Searched) and shown.timed_out else []


def render(shown: Displayed, medium: Medium) -> str:
    """What `repr` and a notebook show."""
    say = words()
    if medium == "html":
        from ecoepi.present.writers.html import to_fragment

        return to_fragment(document(shown, say, medium), say)
    from ecoepi.present.terminal import to_text

    return to_text(document(shown, say, medium)).rstrip()
