"""Remembering what a method has worked out."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def cached_method(method: Method) -> Method:
    """Keep its results in the instance, so that they are freed with it.

    ``functools.cache`` would hold each cohort's matrices long after its answers were found.
    """

    @wraps(method)
    def remembering(self: Any, *arguments: Any) -> Any:
        known = vars(self).setdefault(f"_known_{method.__name__}", {})
        if arguments not in known:
            known[arguments] = method(self, *arguments)
        return known[arguments]

    return cast(Method, remembering)
