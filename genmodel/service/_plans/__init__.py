"""From the temperature wanted to the inputs, for a model or a twin."""
