"""The passport variables that set-up gave to this instance."""

from collections.abc import Mapping
from types import MappingProxyType

solved: dict[str, str] = {}


def variables() -> Mapping[str, str]:
    """The solutions of this box's passport variables, by name, as MDL text."""
    return MappingProxyType(solved)
