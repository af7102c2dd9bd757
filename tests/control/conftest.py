import pytest

import genmodel
from genmodel.plants import Reactor, generate_campaign


@pytest.fixture(scope="session")
def reactor_model():
    return genmodel.train(generate_campaign(Reactor(), noise=1, interval=10), map="linear", n_jobs=1)
