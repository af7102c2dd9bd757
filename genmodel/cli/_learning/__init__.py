"""The commands that make a model, judge it, and choose its runs."""
