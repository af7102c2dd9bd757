"""Training a new model from a twin's history, and comparing it with the twin's own."""
