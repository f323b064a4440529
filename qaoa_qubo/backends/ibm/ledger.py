"""What was sent to IBM, on disk before it is sent: one file for each job, in a study's `jobs` folder."""

import json
import time
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.files import write_atomically

LEDGER_FORMAT = 1


@dataclass
class Job:
    """`state` goes intended → submitted → done, failed or cancelled. `drafts` are the records that wait for it."""

    device: str
    instance: str | None
    keys: list[str]  # what each circuit is for
    shots: int
    estimated_seconds: float
    drafts: dict[str, Any] = field(default_factory=dict)  # as JSON
    tag: str = field(default_factory=lambda: f"qaoa-qubo-{uuid.uuid4().hex}")
    sent_at: float = field(default_factory=time.time)
    state: str = "intended"
    job_id: str | None = None
    reason: str | None = None
    usage_seconds: float | None = None
    counts: list[dict[str, int]] | None = None
    format: int = LEDGER_FORMAT

    @property
    def charge(self) -> float:
        """What to count against a budget. IBM reports no usage until its accounting ends."""
        return self.usage_seconds or self.estimated_seconds


class Ledger:
    def __init__(self, study_folder: Path | None) -> None:
        """With no folder it stays empty, for a connection that sends nothing."""
        self.folder = study_folder and study_folder / "jobs"
        self.jobs = sorted(map(_load, self.folder.glob("*.json") if self.folder else ()), key=lambda job: job.sent_at)

    def save(self, job: Job) -> None:
        assert self.folder
        write_atomically(self.folder / f"{job.tag}.json", json.dumps(asdict(job)))
        if all(job is not other for other in self.jobs):
            self.jobs.append(job)

    def latest(self) -> dict[str, Job]:
        """For each key, the last job that was really sent for it."""
        return {key: job for job in self.jobs if job.job_id for key in job.keys}

    @property
    def spent(self) -> float:
        return sum(job.charge for job in self.jobs if job.job_id)


def _load(path: Path) -> Job:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] <= LEDGER_FORMAT:
            return Job(**content)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"{path}: cannot read this job's entry ({error}); nothing is sent until it is restored"
        ) from None
    raise InputError(f"{path}: this entry has format {content['format']}, which needs a newer qaoa-qubo")
