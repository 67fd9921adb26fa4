"""Arrays that stay on disk until a slab of them is asked for."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dynconn.core.memory import require_memory
from dynconn.data.clock import Fetch


@dataclass(frozen=True)
class LazyArray:
    """The shape and type of a stored array, and a way to read a range along one axis."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    slab: Callable[[int, int, int], NDArray[Any]]
    """(axis, first, last) -> the values in that range, with all of every other axis."""
    name: str

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> "LazyArray":
        def slab(axis: int, first: int, last: int) -> NDArray[Any]:
            return self.slab(self.ndim - 1 - axis, first, last).T

        return replace(self, shape=self.shape[::-1], slab=slab)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        require_memory(self.size * (8 + self.dtype.itemsize), self.name, "Save a smaller part.")
        return np.asarray(self.slab(0, 0, len(self)), dtype)


class Vector:
    """A stored row or column that can be sliced like a one-dimensional array."""

    def __init__(self, array: LazyArray) -> None:
        self.array, self.dtype, self.axis = array, array.dtype, int(np.argmax(array.shape))

    def __len__(self) -> int:
        return self.array.size

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, int):
            return self[index : index + 1][0]
        first, last, step = index.indices(len(self))
        block = step * max(1, (1 << 20) // step)
        edges = [(low, min(low + block, last)) for low in range(first, last, block)]
        return np.concatenate(
            [self.array.slab(self.axis, *e).ravel()[::step].copy() for e in edges]
        )


def _range(axis: int, first: int, last: int) -> tuple[slice, ...]:
    return (slice(None),) * axis + (slice(first, last),)


def in_memory(array: "NDArray[Any] | LazyArray") -> LazyArray:
    """An array that is already loaded, behind the same interface."""
    if isinstance(array, LazyArray):
        return array
    return LazyArray(array.shape, array.dtype, lambda *where: array[_range(*where)], "array")


def in_stream(
    opener: Callable[[], AbstractContextManager[Any]],
    name: str,
    dtype: DTypeLike,
    shape: tuple[int, ...],
    offset: int = 0,
) -> LazyArray:
    """A C-ordered array at `offset` bytes into a binary stream.

    It is read, not mapped: a map of 10 GB would not fit under a cluster's limit on address space.
    """
    kind = np.dtype(dtype)

    def slab(axis: int, first: int, last: int) -> NDArray[Any]:
        inner = math.prod(shape[axis + 1 :])
        values = np.empty((math.prod(shape[:axis]), (last - first) * inner), kind)
        with opener() as stream:
            for outer, row in enumerate(values):
                stream.seek(offset + (outer * shape[axis] + first) * inner * kind.itemsize)
                if stream.readinto(row.view(np.uint8)) != row.nbytes:
                    raise EOFError("the file ends before its last sample")
        return values.reshape(*shape[:axis], last - first, *shape[axis + 1 :])

    return LazyArray(shape, kind, slab, name)


def in_file(path: Path, dtype: DTypeLike, shape: tuple[int, ...], offset: int = 0) -> LazyArray:
    """A C-ordered array at `offset` bytes into a file."""
    location = path.absolute()
    return in_stream(lambda: location.open("rb"), path.name, dtype, shape, offset)


def open_hdf5(path: Path) -> Any:
    """An HDF5 file opened for reading, without the lock that shared disks often refuse."""
    import h5py

    return h5py.File(path, "r", locking=False)


def in_hdf5(path: Path, dataset: Any) -> LazyArray:
    """A dataset of an HDF5 file, which is opened again for each slab."""
    key, location = dataset.name, path.absolute()

    def slab(axis: int, first: int, last: int) -> NDArray[Any]:
        with open_hdf5(location) as file:
            return np.asarray(file[key][_range(axis, first, last)])

    return LazyArray(dataset.shape, dataset.dtype, slab, path.name)


def fetch_from(array: LazyArray, time_axis: int = 0) -> Fetch:
    """Read channels from a vector, or from a matrix whose other axis is channels."""

    def fetch(picks: list[int], first: int, last: int) -> NDArray[Any]:
        values = np.moveaxis(array.slab(time_axis, first, last), time_axis, 0)
        return values.reshape(last - first, -1)[:, picks]

    return fetch
