"""What training found, kept with the model for reports and for its users' judgement."""

from pydantic import Field, model_validator

from genmodel.forms import Stored
from genmodel.model._grade import Grade, grade_of, sketched_naive_error


class Sketch(Stored):
    """A run averaged down to a few dozen points, in s from its start and °C.

    `predicted`, `lower` and `upper` come from a model that never saw the run's operating point, or from
    the final model where `Training.error` is None.
    """

    time: tuple[float, ...] = Field(min_length=1)
    power: tuple[float, ...]
    measured: tuple[float, ...]
    predicted: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    # Which temperature this is, in a model of several signals. `power` is then the main heater.
    output: str | None = None

    @model_validator(mode="after")
    def _equally_long(self) -> "Sketch":
        if len({len(values) for name, values in self if name != "output"}) > 1:
            raise ValueError("its lists differ in length")
        return self


class TrainedRun(Stored):
    """One training run. Errors are RMS deviations in percent of the run's span."""

    name: str
    conditions: dict[str, float | str]
    # The run's own identification.
    K: float
    T: float
    tau: float
    n: float
    own_error: float
    # Against a model that never saw this operating point; None where none could be made.
    error: float | None = None
    # 1 for an ordinary run, and less for one that disagrees with the rest.
    weight: float = 1.0
    suspect: bool = False
    warnings: tuple[str, ...] = ()
    # Large campaigns keep sketches of some runs only.
    sketch: Sketch | None = Field(default=None, repr=False)
    # Those of the outputs after the first.
    further_sketches: tuple[Sketch, ...] = Field(default=(), repr=False)


class FamilyScore(Stored):
    """A family's cross-validated error in percent of the span, and its share in the model."""

    error: float | None = None
    weight: float = 0.0
    # Why the family was not tried, if it was not.
    note: str = ""


class Training(Stored):
    """How a model was trained, and how it did on left-out operating points.

    `error` and `band` (the mean half-width) are in percent of the span, and `coverage` is the percentage
    of samples inside the 90 % band. They are means over the runs that are not suspect, and None where
    there are too few operating points to leave one out.
    """

    map: str
    method: str
    seed: int
    error: float | None = None
    coverage: float | None = None
    band: float | None = None
    folds: int = 0
    families: dict[str, FamilyScore] = Field(default_factory=dict)
    runs: tuple[TrainedRun, ...] = Field(default=(), repr=False)
    # The name of each run that was left out, with the reason.
    skipped: tuple[tuple[str, str], ...] = ()
    warnings: tuple[str, ...] = ()
    # The form that was asked for, and what each one scored and counts.
    form: str = "lag"
    forms: dict[str, FamilyScore] = Field(default_factory=dict)
    # The error of a naive guess on the same left-out runs, and `error` for each output.
    naive_error: float | None = None
    output_errors: dict[str, float] = Field(default_factory=dict)
    # What each input was taken to be.
    roles: dict[str, str] = Field(default_factory=dict)
    # Why the model is not better, the most likely cause first.
    diagnosis: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _with_naive_error(self) -> "Training":
        # A file of version 1 does not state it, and every simulation asks for the grade.
        if self.naive_error is None and self.error is not None:
            self.__dict__["naive_error"] = sketched_naive_error(self.runs)
        return self

    @property
    def grade(self) -> Grade:
        """One of "good", "rough", "unusable" and "untested", from `error` and `naive_error`."""
        return grade_of(self)
