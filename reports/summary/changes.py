"""The outcome of a regression check, as text, Markdown and JUnit XML."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from formulations.core.text import counted, printable

from ..render.markdown import markdown_table

LOSSES = ("worse", "newly failing", "missing", "not comparable")


@dataclass(frozen=True)
class Change:
    instance: str
    method: str
    verdict: str
    detail: str
    excused: bool = False
    earlier_rules: bool = False
    """Whether one of the two runs was judged by rules that have been replaced."""

    @property
    def fails(self) -> bool:
        return self.verdict in LOSSES and not self.excused

    @property
    def label(self) -> str:
        return f"{self.verdict} (excused)" if self.verdict in LOSSES and self.excused else self.verdict


def summary(changes: Sequence[Change]) -> str:
    counts = ", ".join(
        f"{number:,} {verdict}" for verdict, number in Counter(c.label for c in changes).items()
    )
    failed = sum(change.fails for change in changes)
    return f"Regression in {counted(failed, 'cell')}: {counts}." if failed else f"No regression: {counts}."


def _remarks(changes: Sequence[Change]) -> list[str]:
    remark = "Earlier rules gave the verdicts of the baseline or the run. Save a new baseline from a new run."
    return [remark] if any(change.earlier_rules for change in changes) else []


def _worst_first(changes: Sequence[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: (not change.fails, change.verdict == "same"))


def gate_text(changes: Sequence[Change]) -> str:
    lines = [f"  {c.method} on {c.instance}: {c.verdict} ({c.detail})" for c in changes if c.fails]
    return "\n".join(map(printable, [summary(changes), *lines, *_remarks(changes)]))


def gate_markdown(changes: Sequence[Change]) -> str:
    rows = [(c.label, c.instance, c.method, c.detail) for c in _worst_first(changes)]
    table = markdown_table(("verdict", "instance", "method", "detail"), rows)
    return "\n\n".join([f"**{summary(changes)}**", *_remarks(changes), table])


def gate_junit(changes: Sequence[Change]) -> bytes:
    excused = sum(change.verdict in LOSSES and change.excused for change in changes)
    counts = {
        "tests": len(changes),
        "failures": sum(c.fails for c in changes),
        "errors": 0,
        "skipped": excused,
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {k: str(v) for k, v in counts.items()}, name="accuracy")
    for change in changes:
        names = {"classname": printable(change.instance), "name": printable(change.method)}
        case = ElementTree.SubElement(suite, "testcase", names)
        if change.verdict in LOSSES:
            message = printable(f"{change.verdict}: {change.detail}")
            ElementTree.SubElement(case, "failure" if change.fails else "skipped", message=message)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
