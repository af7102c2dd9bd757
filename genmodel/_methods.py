"""The list of identification methods. It stands here so that a command's help needs no numerics.

A paper's method "some-name" is the `METHOD` of `identification/methods/_some_name.py`.
"""

DEFAULT_METHOD = "least-squares"
PAPER_METHODS = ("extended-two-point", "two-point", "strejc", "two-links", "tangent", "scan", "integration")
METHODS = (DEFAULT_METHOD, *PAPER_METHODS)
