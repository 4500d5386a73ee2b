"""Records what a Python function computes, by calling a copy of it with symbolic numbers.

The copy runs among `shadows` of all that it can reach, so nothing real is changed or swapped. In that world the
`library` functions are stand-ins, built on the `values` of the native tape.
"""

from . import methods
from .recording import Recording, record
from .refusal import explain

methods.install()

__all__ = ["Recording", "explain", "record"]
