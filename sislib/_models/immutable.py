"""The base of all models: a value that is fixed by the arguments it was made from."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np


class Immutable(ABC):
    """Equality, hashing and pickling by constructor arguments; attributes cannot be set."""

    @abstractmethod
    def _arguments(self) -> tuple[Any, ...]: ...

    def _fix(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"Models are immutable; make a new one to change {name}.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"Models are immutable; {name} cannot be deleted.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    def _key(self) -> tuple[Any, ...]:
        return tuple(a.tobytes() if isinstance(a, np.ndarray) else a for a in self._arguments())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Immutable)
            and type(other) is type(self)
            and (self._key() == other._key())
        )

    def __hash__(self) -> int:
        return hash(self._key())
