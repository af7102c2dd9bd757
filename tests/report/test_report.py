import io
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genmodel
from genmodel import report
from genmodel._wording import number
from genmodel.model import FamilyScore, mixture_of
from genmodel.report._chart import Chart, padded, round_ticks
from genmodel.report._markup import legible, tag
from tests.report import rig

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning", "ignore:Glyph")

HOSTILE = "</svg></title><script>a()</script><img src=x onerror=\"b('')\">&amp; $\\x{$ \x1b\udcff"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.open = [], "", []
        self.feed(text)
        assert not self.open

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))
        self.open += [name] * (name != "meta")

    def handle_endtag(self, name):
        assert self.open.pop() == name

    def handle_data(self, data):
        self.text += data.replace("\N{NO-BREAK SPACE}", " ") * ("style" not in self.open)

    def marks(self, kind):
        return [attributes for _, attributes in self.tags if attributes.get("class") == kind]


def with_training(model, **changes):
    return replace(model, training=model.training.model_copy(update=changes))


@cache
def hostile():
    # A category and a unit cannot hold a lone surrogate: only file names bring those.
    text = HOSTILE[:-1]
    runs = [
        genmodel.Run(
            f"{i}{text}",
            rig.run("", *point, i).curve,
            {"power": point[0], text: point[1], "k": text[i % 2 :]},
        )
        for i, point in enumerate(rig.POINTS)
    ]
    campaign = genmodel.Campaign(runs, units={"power": text, text: text}, skipped=[(text, text)])
    model = genmodel.train(campaign, "fuzzy", n_jobs=1)
    return model, genmodel.evaluate(model, campaign, n_jobs=1)


def test_the_page_opens_with_the_verdict_and_shows_every_run():
    model = rig.model()
    page, words = Page(report.report_html(model)), report.verdict(model)
    order = [
        words.headline,
        *words.paragraphs().values(),
        "0.csv",
        "Along loading",
        "IF",
        "share in the model",
    ]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)
    assert len(page.marks("measured")) == len(rig.POINTS)


def test_the_verdict_states_error_range_and_next_runs():
    model = with_training(rig.model(), error=1.234, coverage=60.0, band=2.0)
    words = report.verdict(model)
    assert "1.2 % of the temperature span" in words.headline
    assert "held 60 % of the samples, so it is too narrow" in words.accuracy
    assert "power 10 to 20 kW; loading 20 to 100 %" in words.valid_range
    assert "about 600 s." in words.valid_range
    assert f"(1) power {genmodel.suggest(model).runs[0]['power']:g} kW" in words.next_runs


def test_suspect_and_unusable_runs_are_named_and_come_first():
    runs = list(rig.model().training.runs)
    runs[3] = runs[3].model_copy(update={"suspect": True, "error": 12.0})
    model = with_training(rig.model(), runs=tuple(runs), skipped=(("torn.csv", "it is empty"),))
    assert "3.csv (off by 12 %) contradicts" in report.verdict(model).suspects
    assert "torn.csv" in report.verdict(model).suspects
    page = Page(report.report_html(model))
    assert next(a for name, a in page.tags if name == "svg")["aria-label"].startswith("3.csv")
    assert "torn.csv: it is empty" in page.text


def test_unsettled_runs_are_said_to_limit_the_model():
    runs = tuple(run.model_copy(update={"T": 1000.0}) for run in rig.model().training.runs)
    assert "had not settled" in report.verdict(with_training(rig.model(), runs=runs)).valid_range


def test_one_run_gives_a_report_that_promises_nothing():
    model = genmodel.train(rig.campaign([rig.run("only.csv", 15, 60)]), n_jobs=1)
    text = Page(report.report_html(model)).text
    assert "is not known yet" in text and "the model has seen the runs" in text
    assert len(report.plot_parameters(model).axes) == 4


def test_a_model_without_its_record_of_runs_still_has_a_report():
    assert "Along power" in Page(report.report_html(with_training(rig.model(), runs=(), families={}))).text


def test_an_evaluation_takes_the_place_of_the_training_runs():
    runs = [rig.run("fine.csv", 15, 60), rig.run("wrong.csv", 11, 30, values=rig.logged(19, 90))]
    evaluation = genmodel.evaluate(rig.model(), rig.campaign([*runs, rig.campaign().runs[0]]), n_jobs=1)
    words = report.verdict(rig.model(), evaluation=evaluation)
    assert "wrong.csv" in words.suspects and "fine.csv" not in words.suspects
    assert "trained on 1 of them" in words.accuracy
    page = Page(report.report_html(rig.model(), evaluation=evaluation))
    assert len(page.marks("measured")) == 3 and "5.csv" not in page.text


@pytest.mark.parametrize("evaluated", [False, True])
def test_names_stay_text_and_the_page_needs_no_network(evaluated, tmp_path):
    model, evaluation = hostile()
    path = report.write_report(
        model, tmp_path / "r.html", evaluation=evaluation if evaluated else None, title=HOSTILE
    )
    page = Page(path.read_text("utf-8"))
    assert not {name for name, _ in page.tags} & {"script", "img", "link", "iframe"}
    for _, attributes in page.tags:
        assert not any(name.startswith("on") or name == "src" for name in attributes)
        assert attributes.get("href", "#").startswith("#")
    assert page.text.count("<script>a()</script>") > 10 and "\x1b" not in page.text


def test_names_stay_text_in_pictures(tmp_path):
    model, _ = hostile()
    simulation = rig.model().simulate(rig.TIME, {"power": 15, "loading": 60})
    figure = report.plot_simulation(
        simulation, power=15, power_unit=HOSTILE[-9:], labels=[HOSTILE], title=HOSTILE
    )
    for drawn in (figure, report.plot_runs(with_training(model, runs=model.training.runs[:1]))):
        tree = ElementTree.parse(report.save_figure(drawn, tmp_path / "p.svg"))
        assert not [element for element in tree.iter() if element.tag.endswith(("script", "img"))]
    report.plot_parameters(model).savefig(io.BytesIO(), format="svg")


@given(st.text(st.characters()))
def test_any_text_comes_back_as_it_went_in(text):
    page = Page(tag("p", tag("b", text), title=text))
    assert [name for name, _ in page.tags] == ["p", "b"]
    assert page.tags[0][1]["title"] == legible(text)
    assert page.text == legible(text).replace("\N{NO-BREAK SPACE}", " ")


def test_the_page_stays_small_for_ten_thousand_runs():
    known = rig.model().training.runs
    runs = tuple(
        known[i % 6].model_copy(
            update={
                "name": f"r{i}",
                "error": 1 + i % 97 / 10,
                "suspect": i % 20 == 0,
                "warnings": ("odd " * 50,),
            }
        )
        for i in range(10_000)
    )
    text = report.report_html(
        with_training(rig.model(), runs=runs, skipped=(("x" * 5000, "y" * 5000),) * 1000)
    )
    assert len(text.encode()) < 400_000
    assert "of the 10,000 runs" in text and "495 more" in text


def test_the_page_is_reproducible_and_needs_no_matplotlib(tmp_path):
    rig.model().save(tmp_path / "model.json")
    script = (
        "import sys, genmodel, genmodel.report\n"
        "genmodel.report.write_report(genmodel.load('model.json'), 'report.html')\n"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "report.html").read_text("utf-8") == report.report_html(rig.model())


@given(st.floats(-1e20, 1e20, allow_subnormal=False), st.floats(0, 1e20, allow_subnormal=False))
def test_any_range_gets_a_few_ticks_inside_it(low, width):
    low, high = padded([low, low + width])
    ticks = round_ticks(low, high)
    assert 1 <= len(ticks) <= 6
    assert low - 1e-6 * (high - low) <= ticks[0] <= ticks[-1] <= high + 1e-6 * (high - low)


def test_marks_lie_level_with_the_ticks_of_their_values():
    chart = Chart((0, 100), (0, 40), "x")
    picture = ElementTree.fromstring(chart.svg(chart.line([60], [30], "model"), description=""))
    x, y = map(float, picture.find("polyline").get("points").split(","))
    labels = {text.text: text for text in picture.iter("text")}
    assert float(labels["60"].get("x")) == x and float(labels["30"].get("y")) == pytest.approx(y, abs=4)
    assert float(labels["30"].get("y")) < float(labels["10"].get("y"))


@pytest.mark.parametrize(
    ("value", "text"), [(12345.6, "12350"), (0.00123456, "0.001235"), (0, "0"), (3e12, "3e+12")]
)
def test_numbers_have_no_needless_exponent(value, text):
    assert number(value) == text


def test_a_simulation_is_drawn_with_its_band_power_and_measurement():
    power = np.where(rig.TIME < 300, 15.0, 0.0)
    simulation = rig.model().simulate(rig.TIME, {"power": power, "loading": 60})
    figure = report.plot_simulation(simulation, power=power, measured=rig.run("a", 15, 60).curve)
    top, bottom = figure.axes
    assert top.lines[1].get_ydata() == pytest.approx(simulation.temperature)
    assert top.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(simulation.upper.max())
    assert bottom.lines[0].get_xydata().tolist() == [[0, 15], [300, 0], [600, 0]]
    assert report.plot_simulation(simulation, ax=bottom) is figure
    assert pickle.loads(pickle.dumps(figure))._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(genmodel.GenmodelError, match="power has the shape"):
        report.plot_simulation(simulation, power=[1, 2])


def test_parameters_are_drawn_along_the_true_map_with_the_runs_carried_onto_it():
    gain_by_power = report.plot_parameters(rig.model(), at={"loading": 30}).axes[0]
    for power, gain in (gain_by_power.lines[0].get_xydata().T, gain_by_power.collections[1].get_offsets().T):
        assert np.asarray(gain) == pytest.approx(rig.parameters(np.asarray(power), 30)["K"], rel=0.03)


def test_the_warnings_of_training_and_of_evaluation_are_in_the_report():
    model = rig.model()
    warned = type(model)(
        mixture_of(model), model.training.model_copy(update={"warnings": ("They began warm.",)})
    )
    assert "They began warm." in Page(report.report_html(warned)).text
    assert "Warnings" not in Page(report.report_html(model)).text
    evaluation = genmodel.evaluate(model, rig.campaign([rig.run("a.csv", 15, 60, stirrer=1)]))
    assert "does not know 'stirrer'" in Page(report.report_html(model, evaluation=evaluation)).text


@cache
def scrambled():
    gains = (1.0, 0.4, 2.2, 0.6, 1.5, 0.3)
    runs = [
        rig.run(f"{i}.csv", *point, values=20 + gain * (rig.logged(*point, i) - 20))
        for i, (point, gain) in enumerate(zip(rig.POINTS, gains, strict=True))
    ]
    return genmodel.train(rig.campaign(runs), "linear", n_jobs=1)


@pytest.mark.parametrize(("trained", "opening"), [(rig.model, "Good."), (scrambled, "Unusable: do not rely")])
def test_the_grade_is_the_first_thing_said(trained, opening):
    assert str(report.verdict(trained())).startswith(opening)
    text = Page(report.report_html(trained(), title="Title")).text
    assert text.rpartition("Title")[2].startswith(opening)


def test_nothing_said_of_an_unusable_model_reassures():
    model, words = scrambled(), report.verdict(scrambled())
    worst = max(model.training.runs, key=lambda run: run.error)
    assert words.diagnosis and words.diagnosis[0] in words.paragraphs()["Why"]
    assert worst.name in words.suspects and "None contradicts" not in words.suspects
    assert "will not help" in words.next_runs and "should cut" not in genmodel.suggest(model).outlook
    evaluation = genmodel.evaluate(model, rig.campaign([rig.run("a.csv", 15, 60)]))
    assert evaluation.grade == "unusable" and "is unusable" in evaluation.warnings[0]
    assert not evaluation.runs[0].warnings


def test_degrees_are_said_to_be_the_error_and_not_the_span():
    runs = tuple(run.model_copy(update={"error": 10.0}) for run in rig.model().training.runs)
    span = np.mean([np.ptp(rig.temperature(rig.TIME, *point)) for point in rig.POINTS])
    headline = report.verdict(with_training(rig.model(), error=10.0, runs=runs)).headline
    assert f"{span / 10:.0f} °C off where a run spans {round(span, -1):.0f} °C" in headline


def test_a_good_model_that_misses_new_runs_is_not_called_good():
    wrong = rig.campaign([rig.run("a.csv", 15, 60, values=2 * rig.logged(15, 60))])
    words = report.verdict(rig.model(), evaluation=genmodel.evaluate(rig.model(), wrong))
    assert words.headline.startswith("Unusable") and "graded the model good" in words.accuracy


def test_bursts_of_power_are_told_from_the_level_that_the_object_follows():
    power = np.where(rig.TIME % 20 < 5, 60.0, 0.0)
    runs = [
        genmodel.Run(
            f"{i}",
            genmodel.Curve(rig.TIME, rig.logged(15, loading, i), power),
            {"loading": loading, "power": 15},
        )
        for i, loading in enumerate((20, 60, 100))
    ]
    assert "power 15 kW as a typical level, and 0 to 60 in the logs" in str(rig.campaign(runs))
    assert "brief bursts" in report.verdict(genmodel.train(rig.campaign(runs), "linear")).valid_range


def test_a_range_of_power_that_is_not_the_tables_is_explained():
    assert "held long enough" not in report.verdict(rig.model()).valid_range
    runs = tuple(
        run.model_copy(update={"conditions": run.conditions | {"power": 20.0}})
        for run in rig.model().training.runs
    )
    assert "held long enough" in report.verdict(with_training(rig.model(), runs=runs)).valid_range


def test_the_error_on_training_runs_never_stands_alone_in_the_headline():
    words = report.verdict(rig.model(), evaluation=genmodel.evaluate(rig.model(), rig.campaign()))
    assert f"has not seen, expect about {number(rig.model().training.error, 2)} %" in words.headline


def test_training_warns_of_an_unusable_model():
    with pytest.warns(genmodel.GenmodelWarning, match="The model is unusable"):
        assert scrambled.__wrapped__().training.grade == "unusable"


@pytest.mark.parametrize("error", [2.0, None])
def test_each_form_is_given_with_its_error_and_its_share(error):
    forms = {
        "lag": FamilyScore(error=error and 4.9, weight=0.21),
        "balance": FamilyScore(error=error and 3.6, weight=0.79),
    }
    model = with_training(rig.model(), error=error, forms=forms)
    said = report.verdict(model).forms
    if error:
        assert said.startswith("The heat balance alone misses by 3.6 % and counts for 79 %. The lag chain")
    else:
        assert "The lag chain counts for 21 %. Nothing could be left out" in said
    text = Page(report.report_html(model)).text
    assert said in text and "These are the lag chain's maps" in text
