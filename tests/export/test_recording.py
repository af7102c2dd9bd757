"""Python that is recorded as C computes the same."""

import ctypes

import numpy as np
import pytest

from genmodel.forms.c import assignments, recorded, symbols
from tests.export.rig import STRICT, doubles, needs_compiler, run

OPERATIONS = (
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (b * b + 1),
    lambda a, b: -a + 0 * b,
    lambda a, b: np.tanh(a) - np.log(np.exp(np.tanh(b))),
    lambda a, b: 1 - np.expm1(np.tanh(a)) * 2 / (3 + np.tanh(b)),
    lambda a, b: a.lesser(b) if hasattr(a, "lesser") else np.minimum(a, b),
    lambda a, b: a.greater(b) if hasattr(a, "greater") else np.maximum(a, b),
)


def tangle(x, constants, seed):
    """Some results are inputs as they were, some are constants, and some share their steps."""
    random, found = np.random.default_rng(seed), [*x, *constants]
    for _ in range(25):
        found.append(random.choice(OPERATIONS)(*(found[k] for k in random.integers(len(found), size=2))))
    return [found[k] for k in random.integers(len(found), size=len(x))]


@needs_compiler
def test_any_arithmetic_in_place(tmp_path):
    constants, seeds = np.array([0.0, 1.0, -1.0, -2.5]), range(150)
    bodies = [assignments({"x": tangle(symbols("x", (6,)), recorded(constants), seed)}) for seed in seeds]
    source = "\n".join(f"void f{seed}(double *x) {{\n(void)x;\n{bodies[seed]}\n}}" for seed in seeds)
    (tmp_path / "all.c").write_text(f"#include <math.h>\n{source}\n")
    run(tmp_path, *STRICT, "-shared", "-fPIC", "all.c", "-lm", "-o", "all.so")
    library = ctypes.CDLL(str(tmp_path / "all.so"))
    for seed in seeds:
        x = np.random.default_rng(seed).normal(size=6)
        getattr(library, f"f{seed}")(found := doubles(x))
        assert list(found) == pytest.approx(tangle(x, constants, seed), rel=1e-12, abs=1e-14)


def test_a_long_sum_is_no_deep_recursion():
    assert "x[4999]" in assignments({"total": symbols("x", (5000,)).sum()})


def test_a_branch_is_refused():
    with pytest.raises(TypeError, match="branches"):
        assignments({"y": 1.0 if symbols("x", (1,))[0] else 2.0})
