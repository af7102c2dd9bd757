"""A set of runs at known conditions: what training takes."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._wording import counted
from genmodel.reading._curve import Curve
from genmodel.reading._record import listed

_MOST_LISTED = 5


@dataclass(frozen=True, init=False, eq=False)
class Run:
    """One curve and the conditions under which it was measured.

    `conditions` maps each name to a number or a category, and always holds "power", the nominal level: where
    it is not given, it is taken from the curve's trace. A curve without power gets a step to that level.
    """

    name: str
    curve: Curve
    conditions: dict[str, float | str]

    def __init__(self, name: str, curve: Curve, conditions: Mapping[str, float | str] | None = None) -> None:
        name = str(name)
        if not isinstance(curve, Curve):
            raise GenmodelError(f"Run {name!r}: curve must be a Curve, not {type(curve).__name__}.")
        if conditions is not None and not hasattr(conditions, "items"):
            raise GenmodelError(f"Run {name!r}: conditions must map names to values, as in {{'power': 17}}.")
        given = () if conditions is None else conditions.items()
        checked = {str(key): _condition(name, key, value) for key, value in given}
        for start in ("power_before", "ambient"):
            if start in checked:
                raise GenmodelError(f"Run {name!r}: {start} is no condition. Give it to the Curve instead.")
        if "power" not in checked:
            checked = {"power": _nominal_power(name, curve), **checked}
        if isinstance(checked["power"], str):
            raise GenmodelError(f"Run {name!r}: power must be a number, not {checked['power']!r}.")
        if curve.power is None:
            curve = replace(curve, power=np.full(curve.time.size, checked["power"]))
        self.__dict__.update(name=name, curve=curve, conditions=checked)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Campaign:
    """Runs that all state the same conditions. `str(campaign)` is a brief summary of what was read.

    Attributes:
        runs: at least one, with distinct names.
        units: condition name to the unit that its header gave.
        skipped: (name, reason) for each run that could not be read.
        source: the table that lists the runs, or None.
        files: every file that was read, the table first.
        notes: assumptions made on reading the table.
    """

    runs: tuple[Run, ...]
    units: dict[str, str]
    skipped: tuple[tuple[str, str], ...]
    source: Path | None
    files: tuple[Path, ...]
    notes: tuple[str, ...]

    def __init__(
        self,
        runs: Iterable[Run],
        *,
        units: Mapping[str, str] | None = None,
        skipped: Iterable[tuple[str, str]] = (),
        source: str | Path | None = None,
        files: Iterable[str | Path] = (),
        notes: Iterable[str] = (),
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
        )

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __repr__(self) -> str:
        return f"Campaign({counted(len(self), 'run')} over {', '.join(self.runs[0].conditions)})"

    def __str__(self) -> str:
        samples = counted(sum(run.curve.time.size for run in self.runs), "sample")
        origin = f" from {self.source}" if self.source else ""
        conditions = "; ".join(map(self._describe_condition, self.runs[0].conditions))
        lines = [f"Read {counted(len(self), 'run')}, {samples}{origin}.", f"Conditions: {conditions}."]
        lines += self._describe_curves()
        lines += self.notes
        lines += [f"Left out {name}: {reason}" for name, reason in self.skipped]
        return "\n".join(lines)

    def _describe_condition(self, name: str) -> str:
        values = sorted({run.conditions[name] for run in self.runs})
        if isinstance(values[0], str):
            return f"{name} {listed(map(repr, values))}"
        span = f"{values[0]:g}" + (f" to {values[-1]:g}" if len(values) > 1 else "")
        return f"{name} {span} {self.units.get(name, '')}".rstrip()

    def _describe_curves(self) -> list[str]:
        runs_with: dict[str, list[str]] = {}
        rows: Counter[str] = Counter()
        for run in self.runs:
            record = run.curve.record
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


def _condition(run: str, name: object, value: object) -> float | str:
    if isinstance(value, str) and value.strip():
        return str(value)
    if isinstance(value, numbers.Real | np.bool_) and math.isfinite(value):
        return float(value)
    raise GenmodelError(
        f"Run {run!r}: condition {name!r} is {value!r:.60}. Give one finite number or the name of a category."
    )


def _nominal_power(name: str, curve: Curve) -> float:
    """Return the level at which the run was driven: the median over time of the power while it is on."""
    if curve.power is None:
        raise GenmodelError(f"Run {name!r} has no power. Give a power condition, or a curve that logs it.")
    power, held = curve.power[:-1], np.diff(curve.time)
    rest = curve.power_before or 0.0
    if curve.power_before is None and 0 < (power[0] - rest) / (np.median(power[held > 0]) or 1.0) <= 1:
        leaves = np.flatnonzero(power != power[0])
        # A log that rests at one level and then steps to a single other one was driven at the second.
        if leaves.size and np.all(power[leaves[0] :] == power[-1]) and abs(power[-1]) > abs(power[0]):
            rest = power[0]
    away = np.abs(power - rest)
    # The upper part of the range, judged without the odd spike of a meter.
    clearly = away[away > 0.05 * away.max()]
    on = (away >= 0.5 * np.quantile(clearly, 0.9)) if clearly.size else np.ones(power.size, bool)
    order = np.argsort(power[on])
    elapsed = np.cumsum(held[on][order])
    return float(power[on][order][np.searchsorted(elapsed, elapsed[-1] / 2)])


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
