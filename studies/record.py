"""The parameters and findings of a study, gathered as it is worked out."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from studies.result import StudyFinding, StudyParameter

Value = TypeVar("Value", bound=float | str | bool | Sequence[float])


class Record:
    def __init__(self, file: str) -> None:
        self.file = file
        self.parameters: list[StudyParameter] = []
        self._findings: list[StudyFinding] = []
        self._assumed: list[str] = []

    def put(self, name: str, value: Value, unit: str, source: str, basis: str) -> Value:
        self.parameters.append(StudyParameter(name, value, unit, source, basis))
        return value

    def given(self, name: str, value: Value, unit: str = "") -> Value:
        return self.put(name, value, unit, "configured", self.file)

    def setting(
        self, name: str, given: Value | None, default: Value, unit: str, source: str, basis: str
    ) -> Value:
        """What the user gave, or else a default, which the findings then own up to."""
        if given is not None:
            return self.given(name, given, unit)
        shown = f"{default:g}" if isinstance(default, float) else str(default)
        self._assumed.append(f"{name} = {shown.lower() if isinstance(default, bool) else shown}")
        return self.put(name, default, unit, source, basis)

    def warn(self, code: str, message: str) -> None:
        self._findings.append(StudyFinding("warning", code, message))

    def note(self, code: str, message: str) -> None:
        self._findings.append(StudyFinding("info", code, message))

    def read(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.warn("reading", note)

    def findings(self) -> list[StudyFinding]:
        """Warnings first."""
        findings = sorted(self._findings, key=lambda finding: finding.severity != "warning")
        if self._assumed:
            message = f"These values were not given, and are assumed: {', '.join(self._assumed)}."
            findings.append(StudyFinding("info", "defaults", message))
        return findings
