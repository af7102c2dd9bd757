"""The forms of model behind one protocol, and their mixture."""

from genmodel.forms._protocol import Form, History, Reading, Scenarios, Start, State

__all__ = ["Form", "History", "Reading", "Scenarios", "Start", "State"]
