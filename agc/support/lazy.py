"""Values that are built on first use, once, whichever thread asks."""

from functools import cached_property
from threading import RLock
from typing import TYPE_CHECKING, Any, TypeAlias

# One lock for all building: galois's field factory is not safe to enter from two threads.
building = RLock()

# A numpy array. numpy's own type would have to be imported, and takes most reductions for scalars.
Array: TypeAlias = Any

if TYPE_CHECKING:
    lazy = cached_property
else:

    class lazy(cached_property):
        def __get__(self, instance, owner=None):
            with building:
                return super().__get__(instance, owner)


__all__ = ["Array", "building", "lazy"]
