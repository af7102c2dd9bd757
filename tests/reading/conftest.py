import warnings

import pytest

from genmodel import GenmodelWarning


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", GenmodelWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield
