"""genmodel identify"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel._errors import GenmodelError, warn
from genmodel._methods import DEFAULT_METHOD, PAPER_METHODS
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._options import option
from genmodel.cli._output import say, show, show_csv, show_json, show_table, write_csv, write_plot
from genmodel.cli._reading_options import with_curve_options

if TYPE_CHECKING:
    from genmodel.identification import Fit, Section
    from genmodel.reading import Curve

_COLUMNS = ("K", "T", "tau", "n", "mean_time", "rms", "isd")
_HEADER = ("K", "T, s", "tau, s", "n", "mean time, s", "RMS, °C", "ISD, °C²·s")


@dataclass(frozen=True)
class _Identified:
    file: Path
    curve: "Curve"
    fits: list["Fit"]
    refusals: dict[str, str]
    sections: tuple["Section", ...]


@with_curve_options
def identify(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One logged run, or several.")],
    method: Annotated[
        str | None,
        option(
            "--method",
            "-m",
            metavar="NAME",
            help=f"{DEFAULT_METHOD} (the default), or a paper's: {', '.join(PAPER_METHODS)}.",
        ),
    ] = None,
    compare: Annotated[bool, option("--compare", help="Run every method, side by side.")] = False,
    sections: Annotated[
        int | None, option(metavar="COUNT", help="Also show how T and tau drift along the rise.")
    ] = None,
    order: Annotated[str | None, option(metavar="NUMBER|whole", help="Hold the order.")] = None,
    levels: Annotated[
        str | None, option(metavar="A,B", help="extended-two-point: two levels, in % or as shares (30,90).")
    ] = None,
    check_levels: Annotated[
        str | None, option(metavar="A,B", help="The pair for its cross-check (25,75).")
    ] = None,
    level: Annotated[float | None, option(metavar="80|90", help="two-point: the second point.")] = None,
    no_delay: Annotated[bool, option("--no-delay", help="tangent, scan: a model without delay.")] = False,
    criterion: Annotated[
        str | None, option(metavar="NAME", help="scan: modular, quadratic or weighted.")
    ] = None,
    as_json: Annotated[bool, option("--json", help="Print JSON instead of tables.")] = False,
    as_csv: Annotated[bool, option("--csv", help="Print the parameters as CSV, one row a fit.")] = False,
    output: Annotated[
        Path | None,
        option("--output", "-o", metavar="FILE", help="Write measured and fitted samples as CSV."),
    ] = None,
    plot: Annotated[
        Path | None, option(metavar="FILE", help="Draw fits and residuals (.png, .svg, .pdf).")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Find the transfer function of a logged run.

    \b
    Examples:
      genmodel identify run.csv --plot fit.png
      genmodel identify log.txt --temperature T2 --power 17 --order whole
      genmodel identify run.csv --compare --plot methods.png
      genmodel identify run.csv --method extended-two-point --levels 25,75 --sections 3
      genmodel identify run.csv --method scan --order 2 --no-delay --criterion modular
      genmodel identify curves/*.csv --csv > parameters.csv
    """
    given = {
        "order": None if order is None else _order(order),
        "levels": _levels("--levels", levels),
        "check_levels": _levels("--check-levels", check_levels),
        "level": level / 100 if level is not None and level > 1 else level,
        "delay": False if no_delay else None,
        "criterion": criterion,
    }
    options = {name: value for name, value in given.items() if value is not None}
    if compare and (method or options):
        raise GenmodelError(
            "--compare runs every method with its defaults. Leave out --method and its options."
        )
    if as_csv and (as_json or sections is not None):
        raise GenmodelError("--csv prints one table of fits. Leave out --json and --sections, or --csv.")
    if (output or plot) and len(files) > 1:
        raise GenmodelError(
            "--output and --plot show one run. Give one file, or use --csv for a table of all."
        )
    check_outputs({"--output": output, "--plot": plot}, files)
    check_table_output(output, as_json=as_json, as_csv=as_csv)

    results = []
    for file in files:
        try:
            results.append(
                _identified(file, reading, None if compare else method or DEFAULT_METHOD, options, sections)
            )
        except GenmodelError as error:
            if len(files) == 1:
                raise
            say(f"error: {error}")
    if results:
        _write(results[0], output, plot)
        _print(results, as_json=as_json, as_csv=as_csv, several=len(files) > 1, compare=compare)
    if len(results) < len(files):
        raise GenmodelError(
            f"{len(files) - len(results)} of {len(files)} files could not be identified; see above."
        )


def _order(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _levels(flag: str, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        levels = [float(part.strip().removesuffix("%")) for part in text.split(",")]
    except ValueError:
        raise GenmodelError(f"{flag} takes two numbers such as 30,90, not {text!r:.60}.") from None
    return tuple(level / 100 if max(levels) > 1 else level for level in levels)


def _identified(
    file: Path, reading: dict[str, Any], method: str | None, options: dict[str, Any], count: int | None
) -> _Identified:
    from genmodel.identification import compare_methods, identify_quietly, identify_sections
    from genmodel.reading import read_curve

    curve = read_curve(file, **reading)
    say(str(curve.record))
    if method is None:
        comparison = compare_methods(curve)
        fits, refusals = list(comparison.fits.values()), comparison.refusals
    else:
        fits, refusals = [identify_quietly(curve, method, **options)], {}
    # The table itself shows how far each method falls behind, so a comparison warns only about the curve.
    for message in fits[0].warnings:
        warn(f"{curve.name}: {message}")
    held = "order" in options and method in (DEFAULT_METHOD, "extended-two-point")
    order = int(min(max(round(fits[0].n), 1), 11)) if held else None
    return _Identified(
        file, curve, fits, refusals, () if count is None else identify_sections(curve, count, order=order)
    )


def _write(result: _Identified, output: Path | None, plot: Path | None) -> None:
    curve, fits = result.curve, result.fits
    if plot is not None:
        from genmodel.report import plot_fits

        write_plot(plot_fits(curve, fits, result.sections), plot)
    if output is not None and curve.power is not None:
        columns: dict[str, Any] = {"time": curve.time, "temperature": curve.temperature, "power": curve.power}
        for fit in fits:
            columns["fitted" if len(fits) == 1 else fit.method] = fit.simulate(curve.time, curve.power)
        if len(fits) == 1:
            columns["residual"] = curve.temperature - columns["fitted"]
        write_csv({**columns, "kept": fits[0].kept.astype(int)}, output)


def _print(results: list[_Identified], *, as_json: bool, as_csv: bool, several: bool, compare: bool) -> None:
    pairs = [(str(result.file), fit) for result in results for fit in result.fits]
    if as_json:
        documents = [_document(result, compare) for result in results]
        show_json(documents if several else documents[0])
    elif as_csv:
        show_csv(_columns(results))
    elif several and not compare:
        show_table(
            ("file", *_HEADER), ([file, *(getattr(fit, name) for name in _COLUMNS)] for file, fit in pairs)
        )
    if as_json or as_csv:
        return
    for result in results:
        if several and (compare or result.sections):
            show(f"\n{result.file}")
        if compare:
            _show_comparison(result)
        elif not several:
            _show_fit(result.fits[0], result.curve.record.units.get("power"))
        if result.sections:
            _show_sections(result.sections)


def _columns(results: list[_Identified]) -> dict[str, Any]:
    """With the power, so that `train --parameters` can take the table."""
    from genmodel.reading import Run

    pairs = [(result, fit) for result in results for fit in result.fits]
    return {
        "file": [str(result.file) for result, _ in pairs],
        "power": [Run(str(result.file), result.curve).conditions["power"] for result, _ in pairs],
        **{name: [getattr(fit, name) for _, fit in pairs] for name in ("power_before", "method", *_COLUMNS)},
        "warnings": [" ".join(fit.warnings) for _, fit in pairs],
    }


def _document(result: _Identified, compare: bool) -> dict[str, Any]:
    fits = [fit.to_dict() for fit in result.fits]
    document = {
        "file": str(result.file),
        **({"fits": fits, "refusals": result.refusals} if compare else fits[0]),
    }
    if result.sections:
        document["sections"] = [asdict(section) for section in result.sections]
    return document


def _show_fit(fit: "Fit", power_unit: str | None) -> None:
    show(f"W(s) = {fit}   ({fit.method})\n")
    units = {"K": f"°C/{power_unit or 'unit of power'}", "T": "s", "tau": "s", "n": "", "mean_time": "s"}
    is_own_form = len(fit.transfer_function.to_dict().get("lags", ())) == 1
    show_table(
        ("parameter", "value", "90 % from", "to", "unit"),
        (
            [name.replace("_", " "), getattr(fit, name), *fit.interval(name), unit]
            for name, unit in units.items()
        ),
        title=None if is_own_form else "Nearest K·exp(−tau·s)/(T·s + 1)^n:",
    )
    start = f"power_before {fit.power_before:g}" if fit.ambient is None else f"ambient {fit.ambient:g} °C"
    show(f"\nStarts at {fit.initial_temperature:.4g} °C, with {start}.")
    show(f"Deviation {fit.rms:.3g} °C RMS, sensor noise {fit.noise:.3g} °C, ISD {fit.isd:.4g} °C²·s.")
    if check := fit.details.get("check"):
        show(
            f"Cross-check at {check['levels'][0]:.0%} and {check['levels'][1]:.0%}: T = {check['T']:.4g} s, "
            f"tau = {check['tau']:.4g} s, n = {check['n']}; within {check['difference']:.1%} of the rise."
        )


def _show_comparison(result: _Identified) -> None:
    show_table(
        ("method", "ISD, °C²·s", "RMS, °C", "transfer function"),
        ([fit.method, fit.isd, fit.rms, str(fit)] for fit in sorted(result.fits, key=lambda fit: fit.isd)),
    )
    remarks: dict[str, list[str]] = {}
    for method, reason in result.refusals.items():
        remarks.setdefault(f"Not used: it {reason}.", []).append(method)
    for fit in result.fits[1:]:
        for message in fit.warnings:
            if message not in result.fits[0].warnings:
                remarks.setdefault(message, []).append(fit.method)
    for message, methods in remarks.items():
        show(f"\n{', '.join(methods)}:\n  {message}")


def _show_sections(sections: tuple["Section", ...]) -> None:
    show_table(
        ("share of the rise", "from, °C", "to, °C", "T, s", "tau, s"),
        ([f"{s.levels[0]:.0%} to {s.levels[1]:.0%}", *s.temperatures, s.T, s.tau] for s in sections),
        title=f"\nSection by section, at n = {sections[0].n}:",
    )
