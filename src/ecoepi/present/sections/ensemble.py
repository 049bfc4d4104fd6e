"""An ensemble: how its runs ended."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.present.document import Document, Paragraph, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.sections.naming import assignment, title_of
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.analysis.ensemble.result import Ensemble


def document(runs: Ensemble, say: Words, medium: Medium) -> Document:
    end = assignment(runs.model.time, say.number(runs.until))
    rows = [[say(f"regime.{status}"), str(n)] for status, n in Counter(runs.status.tolist()).most_common()]
    opening = Paragraph(say("sweep.ensemble", count=len(runs.status), end=end))
    blocks = (opening, table([say("sweep.outcome"), say("sweep.count")], rows))
    return Document(title_of(runs.model), blocks, runs.model.source)


def warnings(runs: Ensemble, say: Words) -> Iterator[Text]:
    if count := int((~runs.finished).sum()):
        yield say("sweep.unfinished", count=count)


WORDING = Wording(document, warnings, drawing=None)
