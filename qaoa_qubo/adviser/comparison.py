"""The adviser's rounds: scans that choose, and fresh runs that are reported."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from qaoa_qubo.adviser import overview
from qaoa_qubo.adviser.advice import Advice, Candidate, Recommendation
from qaoa_qubo.adviser.explanation import command_for, nothing_survives, provenance
from qaoa_qubo.adviser.measurement import Measurement, Metric, scores_and_controls
from qaoa_qubo.adviser.plan import SCAN_SHARE, STANDARD_SHARE, Choice, Plan, make_plan, tasks_for
from qaoa_qubo.adviser.ranking import BY_QUALITY, choice_of, is_idle, is_proved, keeps_signal, leader_of, results_of
from qaoa_qubo.adviser.variants import VariantSearch
from qaoa_qubo.adviser.wording import FITTED, classical_text
from qaoa_qubo.backends.backend import Backend
from qaoa_qubo.backends.ibm.client import Connection
from qaoa_qubo.backends.ibm.ledger import Ledger
from qaoa_qubo.devices.forecast import ForecastSummary
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.spec import LEARNED
from qaoa_qubo.report.page import write_report
from qaoa_qubo.report.results import Results
from qaoa_qubo.report.rows import flatten
from qaoa_qubo.report.samples import Sample
from qaoa_qubo.run.outlook import is_noise
from qaoa_qubo.run.record import Record
from qaoa_qubo.run.settings import Settings
from qaoa_qubo.run.task import Task
from qaoa_qubo.run.wording import signal_text
from qaoa_qubo.study.dispatch import Deadline
from qaoa_qubo.study.runner import Runner
from qaoa_qubo.study.store import Store
from qaoa_qubo.study.workers import Crew
from qaoa_qubo.support.errors import InputError, RunError
from qaoa_qubo.support.limits import MAX_SEED, check_time_limit
from qaoa_qubo.support.words import counted

DEFAULT_BUDGET = 60.0

_START_UP_SECONDS = 3.0  # for a round's workers to start, which a short budget could not cover
_OTHER_SEEDS = 5


def advise(
    problems: Sequence[Problem],
    settings: Settings,
    budget: float,
    runner: Runner,
    folder: Path,
    source: list[str],
    *,
    report: bool = True,
) -> Advice:
    """`source` holds the arguments that name the instance in the commands that are suggested."""
    start, budget = time.monotonic(), check_time_limit(budget)
    problems = list({problem.fingerprint: problem for problem in problems}.values())
    if len({problem.kind for problem in problems}) > 1:
        raise InputError("compare takes instances of one problem at a time")
    settings.runs_on.check_available()
    plan = make_plan(problems, settings, budget, _scanned_on(settings, problems, folder))
    with Store(folder).opened() as store, Crew() as crew:
        rounds = _Rounds(plan, replace(runner, crew=crew), store, start, source, list(plan.notes))
        advice = rounds.advice()
        crew.close()
        shown = [task for task in rounds.scanned + rounds.fresh if task.id in store.records]
        final_ids = [task.id for task in rounds.fresh]
        more = {"metric": rounds.ranked_by, "advice": advice.to_dict(), "final_ids": final_ids}
        store.describe_plan(f"What to run for {problems[0].kind}", shown, **more)
        return replace(advice, report=write_report(folder).path) if report else advice


def _scanned_on(settings: Settings, problems: Sequence[Problem], folder: Path) -> str:
    if not settings.is_paid:
        return settings.backend
    qubits = max(problem.formulation().num_bits for problem in problems)
    name = Connection(Ledger(folder)).device_name(settings.backend, qubits, fractional_gates=False)
    return f"forecast:ibm_{name.removeprefix('ibm_')}"


@dataclass
class _Rounds:
    plan: Plan
    runner: Runner
    store: Store
    start: float
    source: list[str]
    notes: list[str]
    scanned: list[Task] = field(default_factory=list)
    fresh: list[Task] = field(default_factory=list)
    forecasts: list[ForecastSummary] = field(default_factory=list)  # of the recommended setting, at full size
    ranked_by: str = "p_optimal"

    def advice(self) -> Advice:
        plan, (results, settings, standard) = self.plan, self._scan()
        search = VariantSearch(plan, settings, results.metric)
        first = self._eligible(results.ranked(results.samples), [])
        tried = self._search_variants(search, [leader_of(first, results.metric), *first], results)
        results = self._finish_scan(standard)
        ranked, metric = results.ranked(results.samples), Metric.of_column(results.metric)
        eligible, tried = self._eligible(ranked, self.notes), results.ranked(tried)
        leader = leader_of(eligible, results.metric)
        on_their_own = plan.scan.problems == plan.final.problems
        provable = [s for s in eligible if s.all_exact and (on_their_own or is_proved(s))]
        picks = [choice_of(sample) for sample in (leader, *provable[:1])]
        stock = plan.default and plan.default._replace(depth=leader["depth"])
        if stock and self._paid_for:
            stock = next((choice for choice in self._paid_for if choice[:2] == stock[:2]), None)
        rival = next(
            (s for s in tried[:1] if (s.median(results.metric) or 0) > (leader.median(results.metric) or 0)), None
        )
        finals = self._measure(
            picks, stock, {choice_of(rival): search.final_settings(choice_of(rival))} if rival else {}
        )
        runs = {choice: self._done(groups[0]) for choice, groups in finals.items()}
        fallbacks = [Metric.of_column(name.replace("approximation_ratio", results.ratio)) for name in BY_QUALITY]

        def recommendation(choice: Choice, scanned: Sample | None) -> Recommendation | None:
            others = [records for group in finals[choice][1:] if (records := self._done(group))]
            found = runs[choice] and Measurement.of(runs[choice], others, [metric, *fallbacks], plan.final.problems)
            if not found:
                return None
            default = runs[stock] if stock and stock.depth == choice.depth else []
            command = command_for(self.source, finals[choice][0][0].settings)
            return Recommendation.measured(runs[choice], found, None if plan.scans_cuts else scanned, default, command)

        if (recommended := recommendation(picks[0], leader)) is None:
            raise RunError(f"the recommended setting could not be run: {self._reason(finals[picks[0]][0])}")
        exact = recommendation(picks[1], provable[0]) if provable else None
        exact = exact if exact and exact.verdict == "exact" else None
        overall = recommendation(choice_of(rival), rival) if rival else None
        if overall is None or not overall.improves_on(recommended, metric.sign(runs[picks[0]][0])):
            overall = recommended
        elif overall.penalty == LEARNED or "train_for" in overall.options:
            self.notes.append(FITTED)
        warning = None
        if plan.noisy and (any(map(is_noise, self.forecasts)) or not keeps_signal(leader)):
            warning = nothing_survives(tasks_for(plan.final.problems, picks[0], plan.noisy)[-1])

        default = recommendation(stock, None) if stock and recommended.weight is not None else None
        titled = {"recommended": recommended, "best overall": overall, "best exact": exact, overview.DEFAULT: default}
        shown = {title: pick for title, pick in titled.items() if pick}
        is_variant = overall.beats_controls and not recommended.beats_controls
        classical = classical_text(runs[picks[0]], Metric.of_column(recommended.metric))
        notes = [provenance(plan, metric, recommended, finals[picks[0]][0][0].settings), *self.notes]
        return Advice(
            warning or overview.headline(overall if is_variant else recommended, default, is_variant=is_variant),
            recommended,
            exact,
            classical,
            [Candidate.of(sample, metric) for sample in ranked],
            [problem.name or repr(problem) for problem in plan.chosen_on],
            [problem.name or repr(problem) for problem in plan.final.problems],
            notes=notes,
            warning=warning,
            best_overall=overall,
            variants=[Candidate.of(sample, metric) for sample in tried],
            table=overview.table(shown),
            lines=[*overview.lines(shown, classical), ("notes", " ".join(notes))],
        )

    def _scan(self) -> tuple[Results, Settings, list[list[Task]]]:
        """On a noisy backend if the plan allows, and on the ideal circuit if not or if that gave nothing in time."""
        plan, choices = self.plan, list(dict.fromkeys([*self.plan.essential, *self._paid_for, *self.plan.choices]))
        for on_backend in (True, False) if plan.noisy else (False,):
            settings = plan.scan_settings(on_backend=on_backend)
            tasks = {choice: tasks_for(plan.scan.problems, choice, settings) for choice in choices}
            self.scanned = [task for own in tasks.values() for task in own]
            needed = (
                []
                if on_backend and not settings.runs_on.is_forecast
                else [task for c in (*plan.essential, *self._paid_for) for task in tasks[c]]
            )
            self.runner.run(self.scanned, self.store, self._deadline(STANDARD_SHARE, 1, needed, SCAN_SHARE))
            results = results_of([record for own in tasks.values() for record in self._done(own)], plan)
            if results.samples:
                break
            self.notes += [
                f"No run on {settings.backend} ended in time, so the scan is of the ideal circuit."
            ] * on_backend
        if not results.ranked(results.samples) or results.rows[0]["verdict"] == "infeasible":
            raise RunError(f"no setting could be scored: {self._reason(self.scanned)}")
        return results, settings, list(tasks.values())

    def _finish_scan(self, standard: list[list[Task]]) -> Results:
        """The standard scan gets whatever time the variants have left."""
        tasks, deadline = [task for own in standard for task in own], self._deadline(SCAN_SHARE, 1, ())
        if time.monotonic() < deadline.start_by:
            self.runner.run([task for task in tasks if task.id not in self.store.records], self.store, deadline)
        results = results_of([record for own in standard for record in self._done(own)], self.plan)
        if missed := sum(task.id not in self.store.records for task in tasks):
            self.notes.append(f"The budget ran out before {counted(missed, 'run')} of the scan.")
        if unscored := len(results.samples) - len(results.ranked(results.samples)):
            self.notes.append(
                f"Messages cannot be trusted on {counted(unscored, 'setting')}, which the ranking leaves out."
            )
        self.ranked_by = results.metric
        return results

    def _search_variants(self, search: VariantSearch, standard: list[Sample], scan: Results) -> list[Sample]:
        """Those that were scored in time, best first."""
        plan, tasks = self.plan, dict[Choice, list[Task]]()
        last_share = SCAN_SHARE + 0.15 * (plan.final.basis == "state")  # where the fresh runs are quick

        def scored(choices: Iterable[Choice], share: float) -> list[Sample]:
            new = {choice: tasks_for(plan.scan.problems, choice, search.scan_settings(choice)) for choice in choices}
            tasks.update(new)
            self.scanned += (own := [task for group in new.values() for task in group])
            self.runner.run(own, self.store, self._deadline(share, 1.5, (), last_share))
            samples = Results(flatten([record for group in tasks.values() for record in self._done(group)], {})).samples
            usable = (s for s in samples if keeps_signal(s) and not is_idle(s, self.store.records, plan))
            return scan.ranked(list(usable))

        first = scored(search.first_round(standard), (STANDARD_SHARE + last_share) / 2)
        tried = scored(search.second_round(scan.ranked([*first, *standard])), last_share)
        if missed := sum(any(task.id not in self.store.records for task in own) for own in tasks.values()):
            self.notes.append(f"The budget ran out before {counted(missed, 'variant')}, of {len(tasks)}.")
        return tried

    def _eligible(self, ranked: list[Sample], notes: list[str]) -> list[Sample]:
        """Each test applies only if some setting passes it."""
        ranked = [sample for sample in ranked if choice_of(sample) in self._paid_for] or ranked
        ranked = [sample for sample in ranked if keeps_signal(sample)] or ranked
        working = [sample for sample in ranked if not is_idle(sample, self.store.records, self.plan)] or ranked
        if working[0] is not ranked[0]:
            notes.append(
                f"The penalty {ranked[0]['penalty']} ranks first and was passed over: it is so light that the circuit "
                "ignores the constraints, and the repair does all the work."
            )
        return working

    def _measure(
        self, picks: Sequence[Choice], stock: Choice | None, variant: dict[Choice, Settings]
    ) -> dict[Choice, list[list[Task]]]:
        """For each pick and Qiskit's default, its fresh runs and then the same under other seeds."""
        plan, choices = self.plan, list(dict.fromkeys([*picks, *filter(None, [stock])]))
        settings = {choice: plan.final_settings(choice.formulation) for choice in choices}
        finals = self._run_fresh(settings | variant, [*picks, *variant])
        runs = self._done(finals[choices[0]][0])
        self.forecasts = [run.forecast for run in runs if run.forecast]
        if not plan.asked.is_paid and not (runs and all(scores_and_controls(run)[0] for run in runs)):
            ideal = dict.fromkeys(
                [*choices, *(choice for choice in variant if choice.mixer != "xy")], plan.ideal_settings
            )
            finals = self._run_fresh(variant | ideal, [*picks, *variant])
            if self.forecasts:
                signal = signal_text(self.forecasts[-1])
                self.notes.append(f"The forecast gives no scores here, so they are ideal ones. Its signal is {signal}.")
                return finals
        if (used := finals[choices[0]][0][0].settings.backend) != plan.asked.backend:
            self.notes.append(f"The model is too large or slow for {plan.asked.backend}, so the backend is {used}.")
        return finals

    def _run_fresh(self, settings: dict[Choice, Settings], recommended: list[Choice]) -> dict[Choice, list[list[Task]]]:
        """The `recommended` get other seeds too, while there is time."""
        problems = self.plan.final.problems
        groups = {choice: [tasks_for(problems, choice, own)] for choice, own in settings.items()}
        first = [task for choice in dict.fromkeys([*recommended, *groups]) for task in groups[choice][0]]
        for choice, own in ((choice, settings[choice]) for choice in dict.fromkeys(recommended)):
            if choice.depth > 1 and own.restarts and not own.is_paid and self.plan.final.basis != "cuts":
                seeds = ((own.seed + step) % MAX_SEED for step in range(1, 1 + _OTHER_SEEDS))
                groups[choice] += [tasks_for(problems, choice, replace(own, seed=seed)) for seed in seeds]
        later = (own[turn] for turn in range(1, 1 + _OTHER_SEEDS) for own in groups.values() if turn < len(own))
        self.fresh = first + [task for group in later for task in group]
        is_sure = all(_ends_in_time(own.runs_on) for own in settings.values())
        needed = [task for choice, own in groups.items() if choice.is_standard for task in own[0]]
        needed = needed[: len(problems)] if self.plan.asked.runs_on.is_forecast else needed
        self.runner.run(self.fresh, self.store, self._deadline(1, 2, needed if is_sure else []))
        return groups

    def _deadline(self, share: float, rounds: float, needed: Iterable[Task], last_share: float = 0) -> Deadline:
        """Runs start until `share` of the budget is nearly gone, and may go on until `last_share` if that is later."""
        if math.isinf(budget := self.plan.budget):
            return Deadline()
        start_by, end = (
            self.start + max(seconds, seconds / 2 + rounds * _START_UP_SECONDS)
            for seconds in (share * budget, max(share, last_share) * budget)
        )
        return Deadline(start_by - 0.05 * budget, end, frozenset(task.id for task in needed))

    def _done(self, tasks: Sequence[Task]) -> list[Record]:
        """Their records, or none unless all are there."""
        return [self.store.records[task.id] for task in tasks] if all(self.store.is_done(t.id) for t in tasks) else []

    def _reason(self, tasks: Sequence[Task]) -> str:
        records = [self.store.records[task.id] for task in tasks if task.id in self.store.records]
        if any(record.certificate and record.certificate.verdict == "infeasible" for record in records):
            return "the problem has no solution"
        reasons = (record.reason or "".join(record.notes[-1:]) for record in records)
        return next(filter(None, reasons), "its job is still waiting")

    @cached_property
    def _paid_for(self) -> list[Choice]:
        """A later scan may rank otherwise, under a new release or calibration, and must not pay for other jobs."""
        plan, jobs = self.plan, Ledger(self.store.folder).jobs if self.plan.asked.is_paid else []
        sent = {key: draft["settings"] for job in jobs if job.state != "refused" for key, draft in job.drafts.items()}
        choices = dict.fromkeys(Choice(*map(settings.get, Choice._fields)) for settings in sent.values())
        return [
            choice
            for choice in choices
            if choice.depth <= plan.asked.depth
            and any(task.id in sent for task in tasks_for(plan.final.problems, choice, plan.asked))
        ]


def _ends_in_time(backend: Backend) -> bool:
    """Whether a run may be waited for. A noisy or truncated simulation can take far longer than was planned."""
    return backend.is_ideal or backend.is_forecast or backend.spends or not backend.runs_circuits
