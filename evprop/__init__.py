"""Belief and plausibility of a model's responses, from Dempster-Shafer evidence on its inputs.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evprop.api import DeckError, ModelError, OutputError, Result, SetupError, load, run, sensitivity

__all__ = ["DeckError", "ModelError", "OutputError", "Result", "SetupError", "load", "run", "sensitivity"]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `evprop --help` does not wait for NumPy.
    if name in __all__:
        return getattr(import_module("evprop.api"), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("evprop")
    raise AttributeError(f"module 'evprop' has no attribute '{name}'")
