"""Everything that the routes work on."""

from collections.abc import Sequence

from genmodel.service._feeds._file import FeedSettings
from genmodel.service._feeds._running import Feeds
from genmodel.service._jobs._queue import Jobs
from genmodel.service._metrics import Metrics
from genmodel.service._models._stored import Models
from genmodel.service._storage._store import Store
from genmodel.service._twins._log_reader import LogReader
from genmodel.service._twins._stored import Twins


class ServiceState:
    def __init__(self, store: Store, feeds: Sequence[FeedSettings]) -> None:
        self.store = store
        self.metrics = Metrics()
        self.models = Models(store)
        self.jobs = Jobs(store, self.models)
        self.twins = Twins(store, self.models, self.metrics.observations.inc)
        self.logs = LogReader()
        self.feeds = Feeds(feeds, self.twins)
