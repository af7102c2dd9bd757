"""Finding the logged power, and holding it over the rows that do not state it."""

import numpy as np

from genmodel._types import Array
from genmodel.reading._options import Options, option
from genmodel.reading.columns._response import answers, follows, ignores
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, kind_of, text_of
from genmodel.reading.table._numbers import Numbers, not_a_number, read_numbers
from genmodel.reading.table._table import Column, Remarks, Table, filled
from genmodel.reading.table._units import watts_per
from genmodel.reading.table._vocabulary import fold

_OVERLOAD = 9e36
# A phrase on more of a switch's rows than this is no event, but a state whose level is unknown.
_MOST_EVENTS = 0.1


def choose_power(table: Table, options: Options, temperature: Column | None) -> Column | None:
    """Return the column that drove the run, or None where none does or the options give a level."""
    if options.power is not None:
        return stated_power_column(table, options)
    others = [column for column in table.columns if column is not temperature]
    drives = [column for column in others if column.header.power_rank and _holds_power(column)]
    drives = [column for column in drives if not _is_the_radios(table, column)]
    if not drives:
        unread = [c for c in others if c.header.power_rank and c.kind is Kind.TEXT and c.varies]
        switch = _switch(table, others, temperature)
        if unread and switch is None:
            table.remarks.doubts.append(
                f"No power was read: the words in {unread[0].name!r} are not known as on and off. Replace "
                f"them by levels.{table.previews(unread[:1])}"
            )
        return switch
    heaters = [column for column in drives if not vocabulary.MACHINE.any_of(column.header.words)]
    best = max(column.header.power_rank for column in heaters or drives)
    named = [column for column in heaters or drives if column.header.power_rank == best]
    paired = _paired(named, temperature) if len(named) > 1 and temperature else None
    if paired:
        table.remarks.notes.append(f"{paired.name!r} was taken as the power because its name matches.")
        return paired
    if len(named) > 1:
        return _ask(table, "Several columns could be the power, so none was read", named)
    # Beside a motor, the heater may go by any name.
    rivals = drives if heaters else list(filter(_may_drive, others))
    if heaters and best < 3 and not vocabulary.HEATER.any_of(named[0].header.words):
        rivals = [*drives, *_switchgear(others)]
    rivals = [column for column in rivals if column is not named[0]]
    if temperature and rivals:
        is_idle = ignores(table, temperature, named[0])
        # A motor's load may well rise with the heater's.
        rivals = rivals if is_idle else [] if heaters else _switchgear(rivals)
        better = [column for column in rivals if follows(table, temperature, column)]
        if better:
            table.remarks.doubts.append(
                f"The temperature follows {better[0].name!r}, so that was taken as the power and not "
                f"{named[0].name!r}. Choose otherwise with {option('power')}."
            )
            return better[0]
    return named[0]


def _is_the_radios(table: Table, column: Column) -> bool:
    """Tell a wireless sensor's own setting: it never changes, is not in watts, and the link is logged too."""
    header = column.header
    if watts_per(header.power_unit) or header.unit == "%" or vocabulary.HEATER.any_of(header.words):
        return False
    return any(vocabulary.RADIO.any_of(other.header.words) for other in table.columns) and not column.varies


def _paired(drives: list[Column], temperature: Column) -> Column | None:
    """Return the one drive of the temperature's own device, or with its number or its name."""
    own = temperature.header
    numbers = [word for word in own.words if word.isdigit()]
    names = {word for word in own.words if not word.isdigit() and word not in vocabulary.TEMPERATURE}
    for alike in (
        [c for c in drives if own.device and c.header.device == own.device],
        [c for c in drives if numbers and [word for word in c.header.words if word.isdigit()] == numbers],
        [c for c in drives if own.device and names & {*c.header.words}],
    ):
        if len(alike) == 1:
            return alike[0]
    return None


def _switch(table: Table, columns: list[Column], temperature: Column | None) -> Column | None:
    """Return a relay or a thermostat's state, where no column is called the power."""
    switches = [column for column in columns if is_switch(column) and _may_drive(column)]
    gear = _switchgear(columns)
    sure = [c for c in switches if _words(c) & vocabulary.HEATING] or [
        c for c in gear if c in switches or table.by_signal
    ]
    if len(sure) != 1 and temperature:
        # A percentage with a few levels is a setting in any language, unlike a humidity or a conversion.
        settings = [c for c in columns if c.header.unit == "%" and _may_drive(c) and _has_few_levels(c)]
        sure = [c for c in dict.fromkeys([*switches, *gear]) if follows(table, temperature, c)] or sure
        sure = sure or [c for c in settings if follows(table, temperature, c)]
    if not sure and len(switches) == 1 and temperature and answers(table, temperature, switches[0]):
        sure = switches
    if len(sure) == 1:
        table.remarks.notes.append(f"No column is called the power, so {sure[0].name!r} was taken for it.")
        return sure[0]
    return (
        _ask(table, "No power was read, though a switch is logged", sure or switches)
        if sure or switches
        else None
    )


def _switchgear(columns: list[Column]) -> list[Column]:
    return [c for c in columns if vocabulary.SWITCHGEAR.any_of(c.header.words) and _may_drive(c)]


def _may_drive(column: Column) -> bool:
    header = column.header
    # In French, a "résistance" that is set in percent is the heating element.
    words = tuple(word for word in header.words if (word, header.unit) != ("resistance", "%"))
    other = vocabulary.NOT_DRIVE.any_of(words) or vocabulary.SIDE_TEMPERATURE.any_of(words)
    if other or header.is_temperature or header.names_time or vocabulary.QUALITY.any_of(header.words):
        return False
    is_set = vocabulary.SWITCHGEAR.any_of(header.words) or (header.unit == "%" and "rh" not in header.words)
    is_level = column.kind is Kind.NUMBER and (is_set or _has_few_levels(column))
    return (is_level or is_switch(column)) and column.varies


def _has_few_levels(column: Column) -> bool:
    return np.unique(column.rough_numbers()).size <= 6


def _ask(table: Table, finding: str, columns: list[Column]) -> Column | None:
    table.remarks.doubts.append(
        f"{finding}: {table.describe(columns)}. Choose one with {option('power')}.{table.previews(columns)}"
    )
    return None


def stated_power_column(table: Table, options: Options) -> Column | None:
    """Return the column that the option `power` names, if it names one."""
    wanted = options.power
    return table.find(wanted, "power") if isinstance(wanted, str) and wanted.lower() != "none" else None


def read_power(table: Table, column: Column, options: Options) -> Numbers:
    """Read the power, with "on" and "off" as 1 and 0; NaN where a row does not state it."""
    values, text, unit = read_numbers(table, column, options)
    if column.cells.dtype.kind == "O":
        unread = np.flatnonzero(np.isnan(values) & filled(column.cells))
        levels = _levels_of_words(table, column)
        states = np.array([levels.get(fold(text_of(cell)), np.nan) for cell in column.cells[unread]])
        if (np.abs(values) > 1).any():
            states[states == 1] = np.nan  # among real levels, "on" does not say which
        has_levels = not np.isnan(values).all()
        values, text = values.copy(), text.copy()
        values[unread], text[unread[~np.isnan(states)]] = states, False
        if not has_levels and text.sum() > _MOST_EVENTS * unread.size and not options.skip_bad_rows:
            raise not_a_number(table, column, text.argmax(), "Replace it by a level, or by 'on' or 'off'.")
    overload = (values >= _OVERLOAD) | (values <= -_OVERLOAD) | (values == -9999)
    values = np.where(overload, np.nan, values) if overload.any() else values
    return Numbers(values, text, unit or column.header.power_unit)


def _levels_of_words(table: Table, column: Column) -> dict[str, float]:
    words = _words(column) if column.kind is not Kind.NUMBER else set()
    # "Open" alone may be the code of a broken sensor, so it is not among the words.
    if not words or not words <= vocabulary.OPENINGS.keys():
        return vocabulary.STATES
    is_contact = vocabulary.CONTACT.any_of(column.header.words)
    table.remarks.notes.append(f"In {column.name!r}, {'closed' if is_contact else 'open'} is 1.")
    return {word: 1 - level if is_contact else level for word, level in vocabulary.OPENINGS.items()}


def held(values: Array) -> Array:
    """Carry each value on over the NaNs after it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.size)))]


def held_power(time: Array, power: Array, before: float | None, remarks: Remarks) -> Array:
    """Return the power on every row. It must be stated on at least one."""
    if not np.isnan(power).any():
        return power
    stated = np.flatnonzero(~np.isnan(power))
    remarks.notes.append("Power is held over the rows that do not state it.")
    power = held(power)
    pace = np.diff(time[stated])
    sampled = (pace.size >= 2 and (power[stated[1:]] == power[stated[:-1]]).any()) or pace.size >= 8
    if sampled and time[stated[0]] - time[0] <= 1.5 * np.median(pace):
        power[: stated[0]] = power[stated[0]]  # a slower channel that has not had its first turn yet
    elif stated[0]:
        power[: stated[0]] = before or 0.0
        remarks.notes.append(f"Power is taken as {before or 0:g} before its first entry.")
    return power


def is_switch(column: Column) -> bool:
    """Tell a column of states such as "on" and "off"."""
    words = _words(column) if column.kind is not Kind.NUMBER else set()
    is_contact = vocabulary.CONTACT.any_of(column.header.words) and words <= vocabulary.OPENINGS.keys()
    return bool(words) and (is_contact or words <= vocabulary.STATES.keys())


def _words(column: Column) -> set[str]:
    texts = {fold(text_of(cell)) for cell in column.sample}
    return {text for text in texts if text in vocabulary.STATES or kind_of(text) is not Kind.NO_READING}


def _holds_power(column: Column) -> bool:
    # A column that is called power and holds words is an error to report, not a column to pass over.
    is_faulty = column.header.power_rank == 3 and column.kind is Kind.TEXT
    return column.kind is Kind.NUMBER or is_switch(column) or is_faulty
