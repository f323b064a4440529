"""IBM Quantum through the real client, with every job written to a ledger before it is sent."""

import contextlib
import logging
import math
import re
import time
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from qaoa_qubo.backends.ibm.budget import MAX_JOB_SECONDS
from qaoa_qubo.backends.ibm.ledger import Job, Ledger
from qaoa_qubo.support.errors import InputError, RunError

LOOKUP_GRACE_SECONDS = 10.0  # how long a job may take to appear in a search by tag
RATE_LIMIT_WAITS = (2.0, 6.0, 15.0)
POLL_SECONDS = 2.0

NO_ACCOUNT = (
    'no IBM Quantum account was found. Save one with: python -c "from qiskit_ibm_runtime import '
    "QiskitRuntimeService as S; S.save_account(token='YOUR_API_KEY', instance='YOUR_CRN')\", or set "
    "QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE. To rehearse without one, use the backend fake:kingston "
    "(make hardware BACKEND=fake:kingston)"
)
_CAUSES = {401: "IBM refused the API key", 403: "the account may not do this", 429: "IBM's rate limit was reached"}


def require_account() -> str:
    """The account's key, looked up with no network call. It serves only to keep itself out of messages."""
    from qiskit_ibm_runtime.accounts import AccountManager, AccountNotFoundError

    try:
        return str(AccountManager.get().token)
    except AccountNotFoundError:
        raise InputError(NO_ACCOUNT) from None
    except (ValueError, OSError) as error:
        raise InputError(
            f"the saved IBM Quantum account cannot be read ({type(error).__name__}); save it again"
        ) from None


class Connection:
    """Connects on first use, so a finished study needs no account."""

    def __init__(self, ledger: Ledger | None = None) -> None:
        self.ledger = ledger or Ledger(None)
        self._devices: dict[tuple[str, bool], Any] = {}

    @contextlib.contextmanager
    def _plain_errors(self, action: str) -> Iterator[None]:
        """The client fails in many types, some with the key in their text, and logs as well."""
        key, logger = require_account(), logging.getLogger("qiskit_ibm_runtime")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            yield
        except (InputError, RunError):
            raise
        except Exception as error:
            status = _status(error)
            cause = _CAUSES.get(status) or ("IBM's service is unavailable" if status >= 500 else type(error).__name__)
            if cause == "InvalidAccountError":
                cause = "the API key was refused, or IBM could not be reached"
            detail = " ".join(str(error).replace(key, "[key]").split())
            detail = re.sub(r"(?i)(bearer|apikey)\W+[\w.-]{12,}", r"\1 [key]", detail)[:300]
            raise RunError(
                f"could not {action}: {cause} ({detail}). Nothing is lost; run the same command again"
            ) from None
        finally:
            logger.setLevel(level)

    @cached_property
    def service(self) -> Any:
        from qiskit_ibm_runtime import QiskitRuntimeService

        with self._plain_errors("connect to IBM Quantum"):
            return QiskitRuntimeService()

    def device(self, backend: str, qubits: int, *, fractional_gates: bool) -> Any:
        """The device for `ibm` or `ibm:NAME`. A study stays on the device that its first job used."""
        name = backend.partition(":")[2] or next((job.device for job in self.ledger.jobs if job.job_id), "")
        if (backend, fractional_gates) not in self._devices:
            with self._plain_errors(f"use the device {name}" if name else f"find a device of {qubits} qubits"):
                if name:
                    found = self.calibrated(name, fractional_gates=fractional_gates)
                else:
                    found = self._least_busy(qubits, fractional_gates)
                if not found.status().operational:
                    raise RunError(
                        f"{found.name} is offline, so nothing was sent; try later, or name another as ibm:NAME"
                    )
                _ = found.target
            self._devices[backend, fractional_gates] = found
        return self._devices[backend, fractional_gates]

    def calibrated(self, name: str, *, fractional_gates: bool) -> Any:
        """The device with today's calibration, whether or not it takes jobs."""
        with self._plain_errors(f"use the device {name}"):
            found = self.service.backend(name if "_" in name else f"ibm_{name}", use_fractional_gates=fractional_gates)
            _ = found.target
        return found

    def _least_busy(self, qubits: int, fractional_gates: bool) -> Any:
        """A model that no device holds is refused by its own run, and must not stop the others."""
        widest = max((device.num_qubits for device in self.service.backends()), default=qubits)
        return self.service.least_busy(min_num_qubits=min(qubits, widest), use_fractional_gates=fractional_gates)

    def check_quota(self, seconds: float) -> None:
        """The client only warns of an exhausted quota, and submits anyway."""
        with self._plain_errors("read the account's quota"):
            usage = self.service.usage()
        left = 0 if usage.get("usage_limit_reached") else usage.get("usage_remaining_seconds", math.inf)
        if left < seconds:
            raise RunError(
                f"the account's quota has {left:g} QPU seconds left, this needs {seconds:.0f}; nothing was sent"
            )

    @contextlib.contextmanager
    def session(self, device: Any, max_seconds: float) -> Iterator[Any]:
        """A Session where the plan has them, and otherwise the device itself."""
        from qiskit_ibm_runtime import Session

        session = None
        with self._plain_errors("open a session"):
            plans = {entry["crn"]: str(entry.get("plan")).lower() for entry in self.service.instances()}
            if plans.get(self.service.active_instance()) != "open":
                _stop_reposting(device)
                session = Session(device, max_time=None if math.isinf(max_seconds) else max(1, int(max_seconds)))
        try:
            yield session or device
        finally:
            if session:
                with self._plain_errors("close the session, which is billed until it times out"):
                    session.close()

    def submit(
        self, job: Job, mode: Any, device: Any, circuits: list[Any], options: dict[str, Any], max_seconds: float
    ) -> None:
        """Send `job` at most once. It is sent again only after a refusal that is sure to have created nothing."""
        from qiskit_ibm_runtime import Sampler

        limit = {"max_execution_time": max(1, int(min(max_seconds, MAX_JOB_SECONDS)))}
        with self._plain_errors("submit the job"):
            _stop_reposting(device)
            sampler = Sampler(mode=mode, options=options | limit | {"environment": {"job_tags": [job.tag]}})
            for wait in (*RATE_LIMIT_WAITS, None):
                job.sent_at, job.instance = time.time(), self.service.active_instance()
                self.ledger.save(job)
                try:
                    job.job_id = sampler.run(circuits, shots=job.shots).job_id()
                    break
                except Exception as error:
                    refused = 400 <= _status(error) < 500
                    if _status(error) == 429 and wait is not None:
                        time.sleep(wait)
                    elif not refused and self._find(job):
                        break
                    else:
                        job.state, job.sent_at = "never sent" if refused else job.state, time.time()
                        self.ledger.save(job)
                        raise
        job.state = "submitted"
        self.ledger.save(job)

    def _find(self, job: Job) -> bool:
        found = self.service.jobs(job_tags=[job.tag], instance=job.instance, limit=None)
        job.job_id = found[0].job_id() if found else None
        return bool(found)

    def recover(self) -> None:
        """Settle each job whose id was never saved: IBM either has its tag or never received it."""
        for job in self.ledger.jobs:
            if job.state == "intended":
                with self._plain_errors(f"look up the job tagged {job.tag}"):
                    if not self._find(job):
                        time.sleep(
                            min(LOOKUP_GRACE_SECONDS, max(0.0, job.sent_at + LOOKUP_GRACE_SECONDS - time.time()))
                        )
                        self._find(job)
                job.state = "submitted" if job.job_id else "never sent"
                self.ledger.save(job)

    def collect(self, job: Job, *, wait: bool) -> str:
        """Bring a submitted job's entry up to date, with its counts if it has finished. Returns its status."""
        if job.state != "submitted":
            return job.state
        with self._plain_errors(f"collect job {job.job_id}"):
            remote, pause = self.service.job(job.job_id), 0.1
            while (status := str(remote.status())) not in ("DONE", "ERROR", "CANCELLED"):
                if not wait:
                    return status.lower()
                time.sleep(pause := min(2 * pause, POLL_SECONDS))
            if status == "DONE":
                job.counts = [result.data.meas.get_counts() for result in remote.result()]
            else:
                job.reason = str(remote.error_message() or "").replace(require_account(), "[key]")[:300] or None
            job.state = {"DONE": "done", "ERROR": "failed", "CANCELLED": "cancelled"}[status]
            with contextlib.suppress(Exception):  # the counts matter more than the bill
                job.usage_seconds = remote.usage() or None
        self.ledger.save(job)
        return job.state

    def cancel(self, job: Job) -> None:
        with self._plain_errors(f"cancel job {job.job_id}"):
            self.service.job(job.job_id).cancel()
        job.state = "cancelled"
        self.ledger.save(job)


def _status(error: BaseException | None) -> int:
    """The HTTP status behind an error, or 0."""
    while error is not None:
        code = getattr(getattr(error, "response", None), "status_code", None) or getattr(error, "status_code", None)
        if isinstance(code, int) and code > 0:
            return code
        error = error.__cause__ or error.__context__
    return 0


def _stop_reposting(device: Any) -> None:
    """The client posts again after a 5xx reply, although a gateway can give one for a job that was accepted."""
    from urllib3.util.retry import Retry

    for client in (device._api_client, *device.service._get_api_clients().values()):
        for adapter in client._session.adapters.values():
            old = adapter.max_retries
            adapter.max_retries = Retry(
                old.total, old.connect, backoff_factor=old.backoff_factor, status_forcelist=old.status_forcelist
            )
