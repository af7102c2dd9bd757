import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from genmodel import GenmodelError
from genmodel.training import space_filling


def test_a_design_spans_each_range_and_is_better_spread_than_scipys_hypercubes():
    design = space_filling({"a": (0, 1), "b": (0, 1), "c": (0, 1)}, 12)
    points = np.column_stack(list(design.values()))
    assert np.sort(points, axis=0) == pytest.approx(np.tile(np.linspace(0, 1, 12), (3, 1)).T)
    assert pdist(points).min() > max(
        pdist(qmc.LatinHypercube(3, seed=seed).random(12)).min() for seed in range(20)
    )


def test_categories_share_the_runs():
    gases = space_filling({"power": (1, 2), "gas": ["air", "argon", "helium"]}, 9)["gas"]
    assert np.unique(gases, return_counts=True)[1].tolist() == [3, 3, 3]


@pytest.mark.parametrize(
    ("ranges", "count"),
    [({}, 3), ({"a": (2, 1)}, 3), ({"a": (0, np.nan)}, 3), ({"a": 1}, 3), ({"a": (0, 1)}, 0)],
)
def test_impossible_requests_are_refused(ranges, count):
    with pytest.raises(GenmodelError):
        space_filling(ranges, count)
