"""Everything that the routes work on."""

from genmodel.service._jobs import Jobs
from genmodel.service._metrics import Metrics
from genmodel.service._models import Models
from genmodel.service._store import Store
from genmodel.service._twins import Twins


class State:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.metrics = Metrics()
        self.models = Models(store)
        self.jobs = Jobs(store, self.models)
        self.twins = Twins(store, self.models)
