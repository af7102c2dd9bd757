"""/v1/feeds. It only reports: no request can add a feed or change one."""

from fastapi import Request

from genmodel.service._feeds._schemas import FeedList
from genmodel.service._web._routing import router, state_of

routes = router("Twins")


@routes.get("/feeds")
async def list_feeds(request: Request, twin: str | None = None) -> FeedList:
    """The state of each feed in the service's feeds file, or of those of one twin."""
    return FeedList(feeds=state_of(request).feeds.statuses(twin))
