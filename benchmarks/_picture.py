"""Draws the README's picture of a measured rig: python -m benchmarks._picture"""

import warnings
from pathlib import Path

import genmodel
from benchmarks._measure import SHARED
from genmodel.report import plot_simulation, save_figure

# Two firings of one programme. Both are left out, so that the model has seen neither.
LEFT_OUT = ("programa_09-Nov-2016_195356.csv", "programa_10-Nov-2016_152524.csv")
PICTURE = Path(__file__).parents[1] / "docs/images/furnace.png"


def main():
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    runs = {run.name: run for run in genmodel.read_campaign(SHARED / "campaigns/dental-furnace/runs.csv")}
    model = genmodel.train(genmodel.Campaign(run for name, run in runs.items() if name not in LEFT_OUT))
    curve = runs[LEFT_OUT[0]].curve
    simulation = model.simulate(curve.time, {"power": curve.power}, curve.temperature[0])
    title = "A measured dental furnace, on a programme that the model was not trained on"
    figure = plot_simulation(simulation, power=curve.power, power_unit="%", measured=curve, title=title)
    print(f"Wrote {save_figure(figure, PICTURE)}")


if __name__ == "__main__":
    main()
