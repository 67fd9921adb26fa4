"""A NumPy array that can carry notes, for results too simple to need labels."""

from typing import Any, SupportsIndex

import numpy as np


class NotedArray(np.ndarray):
    """An array with `attrs`, which arithmetic, rounding, casting and indexing pass on.

    Make one with `array.view(NotedArray)`. In all else it acts as a plain array: it prints as one,
    it reduces to scalars, and its pickle opens without dynconn, and so without the attrs.
    """

    attrs: dict[str, Any]

    def __array_finalize__(self, origin: object) -> None:
        self.attrs = dict(getattr(origin, "attrs", {}))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else super().__array_wrap__(array, context)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
