"""A run's stored side: its manifest and journal, and the calls that it knows from the start."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sid.core.errors import InputError
from sid.core.safety import without_secrets
from sid.core.text import plain
from sid.engine.known import Known
from sid.engine.plans import Plan
from sid.engine.resuming import check_same_problem, notice_change
from sid.engine.rounds import Rounds
from sid.engine.run import Run
from sid.engine.settings import RunSettings
from sid.evaluation import fingerprint, own_state
from sid.evaluation.evaluator import FRESH, SEARCH
from sid.evaluation.folder import RunFolder
from sid.evaluation.journal import Entry, Journal
from sid.evaluation.reuse import Reuse
from sid.evaluation.signature import Signature
from sid.evaluation.simulator import Call

GENERATION = 2**20
"""Families of streams. A run takes its fresh sample so far beyond those of the runs it reuses."""
KEPT_PLANS = 30
"""Of a reused run's best points."""


class Books:
    """folder: None for a run that is not kept. It can still reuse others."""

    def __init__(
        self,
        run: Run,
        folder: RunFolder | None,
        settings: RunSettings,
        config: dict[str, Any],
        resuming: bool,
    ) -> None:
        self._run, self.folder, self._settings, self._config = run, folder, settings, config
        self._resuming, self._reused = resuming, dict[Call, Entry]()
        self.manifest: dict[str, Any] = folder.manifest() if folder and resuming else {}
        self.earlier_settings = self.manifest.get("config", {}).get("run")
        self.known = Known(self.manifest.get("plans", []))
        self.rounds: Rounds | None = None

    def open(self, starts: Sequence[Plan], retrying: bool) -> None:
        run, folder, evaluator = self._run, self.folder, self._run.evaluator
        aspects = fingerprint.of_problem(run.problem, run.domain) if folder else {}
        if folder and self._resuming:
            check_same_problem(folder, self.manifest, aspects)
        elif folder:
            folder.check_unused()  # again, now that no other process can be about to use it
        for place, stored in enumerate(self.manifest.get("oracles", [])[: len(evaluator.callees)]):
            evaluator.callees[place] = replace(
                evaluator.callees[place], stream=(*stored["stream"],)
            )
        self._reuse()
        evaluator.fresh = FRESH + GENERATION * self.manifest.get("generation", 0)
        if folder is None:
            return
        evaluator.journal = journal = Journal(folder.journal, run.budget, evaluator.callees)
        if journal.damaged:
            run.note(f"{journal.damaged} damaged lines of the journal were passed over.")
        if retrying or self._settings.on_failure != "infeasible":
            journal.forget_failures()
        if evaluator.by_hand and "frontier" not in self._config:
            self.rounds = Rounds(run, folder, journal, self.known)
        self._describe(starts, journal.lines)
        self.manifest["problem"] = aspects
        self.write()
        for call, entry in self._reused.items():  # so that this folder resumes alone
            if call not in journal:
                journal.enter(call, entry.reply, paid=False)
        if self.rounds is not None:
            self.rounds.take_answers()

    def _reuse(self) -> None:
        run, settings = self._run, self._settings
        if not settings.reuse:
            return
        sampling = {"seed": settings.seed, "common": run.evaluator.common}
        reuse = Reuse(run.problem, run.evaluator.callees, sampling, run.notes, self._resuming)
        for folder in map(RunFolder, dict.fromkeys(settings.reuse)):
            if calls := reuse.calls(folder):
                self._reused = {c: Entry(0, None, r) for c, r in calls.items()} | self._reused
                self.known.plans += _best_plans(folder) if run.problem.space is None else []
                self.manifest["plans"] = plain(self.known.plans)
            generation = folder.manifest().get("generation", 0) + 1
            if calls and generation > self.manifest.get("generation", 0):
                self.manifest["generation"] = generation

    def _describe(self, starts: Sequence[Plan], lines: int) -> None:
        run, problem, manifest = self._run, self._run.problem, self.manifest
        simulators, periods = fingerprint.of_simulators(problem), manifest.get("simulators", [])
        self._outlines = [own_state.outline(oracle.function) for oracle in problem.simulations]
        changed = self._resuming and notice_change(run, manifest, simulators)
        if changed or not periods:
            periods.append({"line": lines if changed else 0, "found": simulators})
        periods[-1].pop("left", None)
        config, secrets = without_secrets(self._config | {"run": self._stored_settings(starts)})
        if lacking := [key for key in manifest.get("withheld", []) if key not in secrets]:
            run.notes.warn(
                f"Secrets are not stored, so this run lacks {', '.join(lacking)}. If the solver "
                "needs that, give it again."
            )
        pairs = zip(problem.simulations, run.evaluator.callees, strict=True)
        manifest |= {
            "config": config,
            "code": fingerprint.of_code(problem.simulations),
            "simulators": periods,
            "withheld": lacking + secrets,
            "oracles": [Signature.of(problem, *pair).model_dump() for pair in pairs],
        }

    def _stored_settings(self, starts: Sequence[Plan]) -> dict[str, Any]:
        kept = self._settings.model_dump(exclude={"out", "executor", "start", "reuse"})
        if self._settings.start is not None:
            kept["start"] = plain(starts)
        if isinstance(self._settings.executor, str):
            kept["executor"] = self._settings.executor
        return kept

    def teach(self, lines: float = 0) -> bool:
        """Give the evaluator what it is to know from the start, and say whether there was any:
        reused calls, a worksheet's answers, and the search's calls in so many `lines` of the
        journal. The rest is replayed when a method asks for it."""
        run, journal = self._run, self._run.evaluator.journal

        def is_due(call: Call, entry: Entry) -> bool:
            answered = self.rounds is not None and self.rounds.is_of_search(call)
            return call.family == SEARCH and (
                entry.seconds is None or entry.line < lines or answered
            )

        stored = self._reused if journal is None else {c: e for c, e in journal if is_due(c, e)}
        run.evaluator.learn(stored)
        return bool(stored)

    def write(self) -> None:
        if self.folder is not None:
            if self.rounds is not None:  # its rounds add to them
                self.manifest["plans"] = plain(self.known.plans)
            self.folder.write_manifest(self.manifest)

    def discard(self) -> None:
        """Free the folder for another try, unless it holds a simulation."""
        self._run.evaluator.close()
        if self.folder is not None and self.folder.discard():
            self.folder = None

    def close(self) -> None:
        if self.folder is None:
            return
        problem, period = self._run.problem, self.manifest["simulators"][-1]
        self._run.evaluator.close()  # a program may write its files as it ends
        period["left"] = fingerprint.of_simulators(problem)
        if period["left"] != period["found"]:
            after = (own_state.outline(oracle.function) for oracle in problem.simulations)
            if any(steady := list(map(own_state.steady_part, self._outlines, after))):
                period["steady"] = steady
        self.write()


def _best_plans(folder: RunFolder) -> list[Plan]:
    """Best last."""
    with suppress(InputError):
        if folder.is_frontier:
            return [dict(result.values) for result in folder.frontier()]
        result = folder.result()
        sign = 1 if result.sense == "minimise" else -1
        feasible = [each for each in result.history if each.objective is not None]
        best = sorted(feasible, key=lambda each: -sign * (each.objective or 0))[-KEPT_PLANS:]
        return [*(each.point for each in best), {k: v for k, v in result.values.items() if v}]
    return list(folder.manifest().get("plans", []))
