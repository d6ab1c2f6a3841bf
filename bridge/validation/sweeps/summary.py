"""The summary of a sweep over many models: counts by identifiability, and by each engine's agreement."""

from __future__ import annotations

from collections import Counter
from typing import Any

from afim.display import Block, Heading, Table, Text
from afim.validation.sweeps.records import STATUSES, Record

_MAX_EXAMPLES = 5
_RUN_STATUSES = ("agree", "close", "differ", "unsupported", "unavailable", "timeout", "error")
_PROBLEM_LABELS = {
    "outside": "outside the valid region",
    "invalid": "invalid",
    "timeout": "timed out",
    "error": "failed",
    "differ": "with a disagreement",
}


def _model_count(count: int, noun: str = "model") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


class SweepSummary:
    def __init__(self) -> None:
        self.statuses = dict.fromkeys(STATUSES, 0)
        self.verdicts: Counter[bool | None] = Counter()
        self.agreeing = 0
        self.compared = 0
        self.runs: dict[tuple[str, str], Counter[str]] = {}
        self.engines: dict[str, dict[str, None]] = {}
        self.examples: dict[str, list[str]] = {}

    def add(self, record: Record) -> None:
        status = record["status"]
        self.statuses[status] += 1
        self.verdicts[record["identifiable"]] += 1
        self.agreeing += record["agree"] is True
        self.compared += record["agree"] is not None
        for run in record["runs"] or ():
            self.runs.setdefault((run["backend"], run["method"]), Counter())[run["status"]] += 1
            if run["engine"]:
                self.engines.setdefault(run["backend"], {})[run["engine"]] = None
        is_ranked = status == "differ" and record.get("against")  # the ranking shows these
        if status not in ("ok", "outside") and not is_ranked and self.statuses[status] <= _MAX_EXAMPLES:
            saved = f" Saved in {record['saved']}" if record["saved"] else ""
            line = f"{record['index']} ({record['name']}): {record['reason'].rstrip('.')}.{saved}"
            self.examples.setdefault(status, []).append(line)

    def problem_counts(self) -> list[str]:
        return [
            f"{self.statuses[key]:,} {words}" for key, words in _PROBLEM_LABELS.items() if self.statuses[key]
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "counts": dict(self.statuses),
            "identifiable": self.verdicts[True],
            "not_identifiable": self.verdicts[False],
            "agreeing": self.agreeing,
            "runs": [
                {"backend": backend, "method": method, "engines": list(self.engines.get(backend, ()))}
                | {status: counts[status] for status in _RUN_STATUSES}
                for (backend, method), counts in self.runs.items()
            ],
        }

    def blocks(self, noun: str = "model") -> list[Block]:
        total = sum(self.statuses.values())
        parts = [f"{self.verdicts[True]:,} identifiable", f"{self.verdicts[False]:,} not identifiable"]
        blocks: list[Block] = [
            Text(f"{_model_count(total, noun)}: {', '.join(parts + self.problem_counts())}.")
        ]
        if self.runs:
            statuses = [
                status for status in _RUN_STATUSES if any(counts[status] for counts in self.runs.values())
            ]
            rows = [
                [
                    backend,
                    ", ".join(self.engines.get(backend, ())),
                    method,
                    *(f"{counts[s]:,}" for s in statuses),
                ]
                for (backend, method), counts in self.runs.items()
            ]
            blocks += [
                Table(["backend", "engine", "method", *statuses], rows, "lll" + "r" * len(statuses)),
                self._agreement_summary(),
            ]
        for status, lines in self.examples.items():
            more = f", the first {len(lines)}" if self.statuses[status] > len(lines) else ""
            blocks += [Heading(f"Models {_PROBLEM_LABELS[status]}{more}"), Text("\n".join(lines))]
        return blocks

    def _agreement_summary(self) -> Text:
        of_total = f"of {_model_count(self.compared)}"
        if differing := self.statuses["differ"]:
            return Text(f"The engines disagree on {differing:,} {of_total}.", "bad")
        if self.agreeing == self.compared:
            return Text(f"Every finished run agrees, on {self.agreeing:,} {of_total}.", "good")
        unconfirmed = self.compared - self.agreeing
        return Text(
            f"No run differs, but on {unconfirmed:,} {of_total} fewer than two exact runs finished.", "bad"
        )
