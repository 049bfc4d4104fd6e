"""A property of all solutions: one sentence, and its proof or the evidence against it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.document import Block, Paragraph, Text
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.analysis.qualitative.result import Finding


def sentence(finding: Finding, say: Words) -> Text:
    """The outcome, with the gist of its reason."""
    return f"{finding.property}: {finding.verdict}"


def blocks(finding: Finding, say: Words) -> list[Block]:
    return [Paragraph(sentence(finding, say))]
