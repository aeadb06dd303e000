"""An assessment's findings as a document shows them, and the buttons that editors get."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from computations.findings.cycles import Remark
from computations.findings.finding import Correction, Finding, Reader
from geoweb.analyses.displacements.verdict import Verdict
from geoweb.analyses.network_options import DisplacementOptions
from geoweb.analyses.options import names
from geoweb.reports.document import Document, Notice, Offer, Section


def offer_for(finding: Finding, options: Mapping[str, Any]) -> Offer | None:
    """The finding's own remedy, or the way back from a correction that `options` have undone."""
    if remedy := finding.remedy:
        action = "add" if remedy.adds else "set"
        return Offer(label=remedy.label, option=remedy.option, value=remedy.value, action=action)
    if not isinstance(finding, Correction) or finding.applied:
        return None
    if options.get("keep_all"):
        return Offer(label="Make all corrections again", option="keep_all", value=False, action="set")
    if finding.key in names(options.get("keep")):
        return Offer(label="Correct it again", option="keep", value=finding.key, action="remove")
    return None


def words_for(finding: Finding, reader: Reader) -> str:
    text = finding.words(reader)
    if isinstance(finding, Remark) and reader != Reader.COMMAND:  # only free text can name a flag
        return DisplacementOptions.in_form_words(text)
    return text


def notices(verdict: Verdict, reader: Reader) -> list[Notice]:
    return [
        Notice(
            severity=finding.severity.name.lower(),
            text=words_for(finding, reader),
            offer=offer_for(finding, verdict.options) if reader == Reader.EDITOR else None,
        )
        for finding in verdict.assessment.findings
    ]


def headed_by(verdict: Verdict, reader: Reader, *, title: str, sections: list[Section]) -> Document:
    """A document that opens with the verdict's sentence, its trust and its findings."""
    return Document(
        title=title,
        summary=verdict.assessment.summary,
        warnings=(),
        sections=sections,
        crs=verdict.overview["crs"],
        drawn=not np.isnan(verdict.record.places[:, 0]).all(),
        trust=verdict.assessment.trust.name.lower(),
        findings=notices(verdict, reader),
    )
