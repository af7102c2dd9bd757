"""Tables of runs and their logs to a campaign."""
