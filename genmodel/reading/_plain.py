"""Plain CSV files."""

from pathlib import Path
from typing import Any

from genmodel.reading._campaign import Campaign, Run
from genmodel.reading._curve import Curve


def _frame(source: Any) -> Any:
    import pandas as pd

    return source if isinstance(source, pd.DataFrame) else pd.read_csv(source)


def read_curve(
    source: Any,
    *,
    time: str = "time",
    temperature: str = "temperature",
    power: Any = None,
    power_before: Any = None,
    ambient: Any = None,
    **options: Any,
) -> Curve:
    frame = _frame(source)
    if power is None or isinstance(power, str):
        power = frame.get(power or "power")
    return Curve(
        frame[time or "time"],
        frame[temperature or "temperature"],
        power,
        power_before=power_before,
        ambient=ambient,
        name=str(source),
    )


def read_campaign(source: Any, **options: Any) -> Campaign:
    runs, files = [], [Path(source)]
    for row in _frame(source).to_dict("records"):
        name = row.pop("file")
        start = {key: row.pop(key) for key in ("power_before", "ambient") if key in row}
        files.append(Path(source).parent / name)
        runs.append(Run(name, read_curve(files[-1], **{k: v for k, v in start.items() if v == v}), row))
    return Campaign(runs, source=source, files=files)


def read_conditions(source: Any, **options: Any) -> dict[str, Any]:
    return {
        name: column.to_numpy(float if column.dtype.kind in "if" else str)
        for name, column in _frame(source).items()
    }


def read_profile(source: Any, **options: Any) -> tuple[Any, dict[str, Any]]:
    columns = read_conditions(source)
    return columns.pop("time"), columns
