"""A set of runs at known conditions: what training takes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._wording import counted
from genmodel.runs._curve import Curve
from genmodel.runs._record import listed
from genmodel.runs._run import Run
from genmodel.runs._signals import Signals

ROLES = ("heat", "losses", "ambient")
# A logged power that passes the nominal level by this factor is more than a meter's ripple.
_PLAIN_PEAK = 1.2
_MOST_LISTED = 7


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Campaign:
    """Runs that all have the same signals and conditions. `str(campaign)` sums up what was read.

    Attributes:
        runs: at least one, with distinct names.
        units: the name of a condition or an input to the unit that its header gave.
        skipped: (name, reason) for each run that could not be read.
        source: the table that lists the runs, or None.
        files: every file that was read, the table first.
        notes: assumptions made on reading the table.
        roles: what the user stated of an input: it gives "heat", scales the "losses", or is the "ambient"
            temperature. Training decides for the others.
    """

    runs: tuple[Run, ...]
    units: dict[str, str]
    skipped: tuple[tuple[str, str], ...]
    source: Path | None
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    roles: dict[str, str]

    def __init__(
        self,
        runs: Iterable[Run],
        *,
        units: Mapping[str, str] | None = None,
        skipped: Iterable[tuple[str, str]] = (),
        source: str | Path | None = None,
        files: Iterable[str | Path] = (),
        notes: Iterable[str] = (),
        roles: Mapping[str, str] | None = None,
    ) -> None:
        runs = tuple(runs) if isinstance(runs, Iterable) else (runs,)
        _check_runs(str(source or "Campaign"), runs)
        self.__dict__.update(
            runs=runs,
            units=dict(units or {}),
            skipped=tuple(skipped),
            source=None if source is None else Path(source),
            files=tuple(map(Path, files)),
            notes=tuple(notes),
            roles=checked_roles(str(source or "Campaign"), roles, _names(runs[0])[0]),
        )

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of what acts on the object, the main heater first."""
        return _names(self.runs[0])[0]

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the measured temperatures."""
        return _names(self.runs[0])[1]

    @property
    def named_signals(self) -> bool:
        """Whether the runs were made from `Signals`, as logs of ordinary operation are."""
        return self.runs[0].named_signals

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __repr__(self) -> str:
        over = [*(self.inputs if self.named_signals else ()), *self.runs[0].conditions]
        return f"Campaign({counted(len(self), 'run')} over {', '.join(over)})"

    def __str__(self) -> str:
        samples = counted(sum(_logged(run).time.size for run in self.runs), "sample")
        origin = f" from {self.source}" if self.source else ""
        conditions = "; ".join(map(self._describe_condition, self.runs[0].conditions))
        lines = [f"Read {counted(len(self), 'run')}, {samples}{origin}."]
        if self.named_signals:
            inputs = "; ".join(map(self._describe_input, self.inputs))
            lines += [f"Inputs: {inputs}.", f"Outputs: {', '.join(self.outputs)}."]
        if conditions:
            lines.append(f"Conditions: {conditions}.")
        lines += self._describe_curves()
        lines += self.notes
        lines += [f"Left out {name}: {reason}" for name, reason in self.skipped]
        return "\n".join(lines)

    def _describe_input(self, name: str) -> str:
        low = min(run.signals.inputs[name].min() for run in self.runs)
        high = max(run.signals.inputs[name].max() for run in self.runs)
        span = (
            f"{name} {low:g}" + f" to {high:g}" * bool(high > low) + f" {self.units.get(name, '')}".rstrip()
        )
        return span + (f" ({self.roles[name]})" if name in self.roles else "")

    def _describe_condition(self, name: str) -> str:
        values = sorted({run.conditions[name] for run in self.runs})
        if isinstance(values[0], str):
            return f"{name} {listed(map(repr, values))}"
        span = f"{values[0]:g}" + (f" to {values[-1]:g}" if len(values) > 1 else "")
        text = f"{name} {span} {self.units.get(name, '')}".rstrip()
        if name == "power" and not self.named_signals:
            logged = np.concatenate([(run.curve.power.min(), run.curve.power.max()) for run in self.runs])  # type: ignore[union-attr]
            if logged.max() > _PLAIN_PEAK * values[-1] > 0:  # type: ignore[operator]
                text += f" as a typical level, and {logged.min():g} to {logged.max():g} in the logs"
        return text

    def _describe_curves(self) -> list[str]:
        runs_with: dict[str, list[str]] = {}
        rows: Counter[str] = Counter()
        for run in self.runs:
            record = _logged(run).record
            for line in ([f"Columns: {record.describe_columns()}."] if record.columns else []) + [
                *record.notes
            ]:
                runs_with.setdefault(line, []).append(run.name)
            for skipped in record.skipped:
                rows[skipped.reason] += skipped.rows
        commonest = sorted(runs_with.items(), key=lambda item: -len(item[1]))
        lines = [
            line if len(names) == len(self) else f"{listed(names, 2)}: {line}" for line, names in commonest
        ]
        if len(lines) > _MOST_LISTED + 1:
            lines[_MOST_LISTED:] = [f"{len(lines) - _MOST_LISTED} more remarks stand in the curves' records."]
        if rows:
            reasons = "; ".join(f"{counted(count, 'row')} ({reason})" for reason, count in rows.items())
            lines.append(f"Skipped {reasons}.")
        return lines


def _logged(run: Run) -> Curve | Signals:
    return run.signals if run.named_signals else run.curve


def _names(run: Run) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if run.named_signals:
        return tuple(run.signals.inputs), tuple(run.signals.outputs)
    return ("power",), ("temperature",)


def _describe_signals(run: Run) -> str:
    inputs, outputs = _names(run)
    return f"inputs {list(inputs)} and outputs {list(outputs)}" if run.named_signals else "a plain curve"


def checked_roles(place: str, roles: Mapping[str, str] | None, inputs: tuple[str, ...]) -> dict[str, str]:
    """Return a copy of `roles`, refusing an unknown role and a name that is none of the `inputs`."""
    if roles is not None and not hasattr(roles, "items"):
        raise GenmodelError(f"{place}: roles must map inputs to roles, as in {{'fan': 'losses'}}.")
    stated = {} if roles is None else dict(roles.items())
    for name, role in stated.items():
        if name not in inputs:
            raise GenmodelError(
                f"{place}: {name!r} is given a role, and is none of the inputs {listed(map(repr, inputs))}."
                f"{did_you_mean(name, inputs)}"
            )
        if role not in ROLES:
            raise GenmodelError(
                f"{place}: the role of {name!r} is {role!r:.40}. Give 'heat', 'losses' or 'ambient'."
                f"{did_you_mean(role, ROLES)}"
            )
    return stated


def _check_runs(place: str, runs: tuple[Run, ...]) -> None:
    if not runs:
        raise GenmodelError(f"{place}: a campaign needs at least one run.")
    for run in runs:
        if not isinstance(run, Run):
            raise GenmodelError(f"{place}: each run must be Run(name, curve, conditions), not {run!r:.60}.")
    twice = [repr(name) for name, count in Counter(run.name for run in runs).items() if count > 1]
    if twice:
        raise GenmodelError(f"{place}: several runs are named {listed(twice)}. Give each its own name.")
    first = runs[0]
    for run in runs[1:]:
        if (run.named_signals, _names(run)) != (first.named_signals, _names(first)):
            raise GenmodelError(
                f"{place}: run {first.name!r} has {_describe_signals(first)}, and run {run.name!r} has "
                f"{_describe_signals(run)}. Give every run the same signals, in the same order."
            )
        for name in sorted(first.conditions.keys() ^ run.conditions.keys()):
            has, lacks = (first, run) if name in first.conditions else (run, first)
            raise GenmodelError(
                f"{place}: run {has.name!r} states {name!r} and run {lacks.name!r} does not. "
                "Give every run the same conditions."
            )
        for name, value in run.conditions.items():
            if isinstance(value, str) != isinstance(first.conditions[name], str):
                raise GenmodelError(
                    f"{place}: {name!r} is {first.conditions[name]!r} in run {first.name!r} and {value!r} in "
                    f"run {run.name!r}. A condition is a number in every run or a category in every run."
                )
