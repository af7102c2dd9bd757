"""From raw logs to a run table: what the page shows between the drop and the training."""
