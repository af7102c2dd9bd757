"""The list of forms. A form's code is imported only when a model holds it."""

from importlib import import_module

from genmodel.forms._protocol import Form

FORMS = {
    "lag": "genmodel.forms.lag.Lag",
    "balance": "genmodel.forms.balance.Balance",
}


def form_named(name: str) -> type[Form]:
    module, _, kind = FORMS[name].rpartition(".")
    return getattr(import_module(module), kind)
