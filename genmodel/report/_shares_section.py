"""The part of the report that compares the forms, and the families of map."""

from collections.abc import Mapping

from genmodel._wording import number
from genmodel.maps import FAMILIES
from genmodel.model import FamilyScore, Model
from genmodel.report._markup import Markup, bar, joined, table, tag

_FORMS = {
    "lag": "a chain of equal lags with a delay, K·exp(−τs)/(Ts + 1)ⁿ",
    "balance": "a heat balance of heater, body, hidden mass and sensor",
}
_FAMILIES = {name: family.summary for name, family in FAMILIES.items()}
_OWN_FOLDS = (
    "These are the lag chain's maps. They were compared in folds of their own, so their errors do not "
    "compare with those of the forms."
)


def shares_section(model: Model) -> Markup:
    training, parts = model.training, []
    if training.forms:
        text = "The model has this form alone."
        if len(training.forms) > 1:
            text = (
                "The model's temperature is a weighted mean of those of its forms. Each form was tested on "
                "the same left-out runs. Their errors partly cancel, so the mean can be better than either."
            )
        parts += [tag("p", text), _scores("form", training.forms, _FORMS, "the model")]
    if training.families:
        text = "Only this family of map was asked for. The map “auto” compares them all."
        if training.map == "auto":
            text = (
                "A map carries the conditions to the parameters. It blends the families by how they did on "
                "left-out operating points. With few runs that comparison is itself noisy, so each family "
                "keeps a fixed share unless it is clearly worse."
            )
        whole = "the model"
        if len(training.forms) > 1:
            text, whole = f"{text} {_OWN_FOLDS}", "the lag chain"
        parts += [tag("p", text), _scores("family", training.families, _FAMILIES, whole)]
    return joined(parts)


def _scores(kind: str, scores: Mapping[str, FamilyScore], meanings: Mapping[str, str], whole: str) -> Markup:
    largest = max((score.error or 0 for score in scores.values()), default=0) or 1.0
    rows = [
        [
            tag("b", name),
            joined(meanings.get(name), tag("small", f" ({score.note})") if score.note else None),
            score.error and bar(number(score.error, 3), score.error / largest),
            bar(f"{100 * score.weight:.0f}", score.weight, kind="share"),
        ]
        for name, score in sorted(scores.items(), key=lambda item: (item[1].error is None, item[1].error))
    ]
    return table((kind, "what it is", "left-out error, %", f"share in {whole}, %"), rows, numeric=(2, 3))
