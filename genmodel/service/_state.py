"""Everything that the routes work on."""

from genmodel.service._jobs._queue import Jobs
from genmodel.service._metrics import Metrics
from genmodel.service._models._stored import Models
from genmodel.service._storage._store import Store
from genmodel.service._twins._stored import Twins


class State:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.metrics = Metrics()
        self.models = Models(store)
        self.jobs = Jobs(store, self.models)
        self.twins = Twins(store, self.models)
