"""Every target's regression, held swept on its present parents.

With the slab A ~ N(0, g τ / |column|²), and A and τ integrated out, a set S of columns scores

    -log det(I + g G_SS) / 2 - (n / 2) log RSS,

where G is the Gram matrix of unit columns and RSS includes the ridge penalty. The sweep operator
keeps what is needed to add or remove any column. Only the parents' rows, the
response's row and each source's 2 x 2 block are stored, so testing an edge costs O(1) and
changing it O(parents x channels).

An edge has a *form*, a bit mask of the columns that carry it: 0 for no edge, LEVEL, VELOCITY, or
BOTH. Regressions with one kind of source have only the first two.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.networks.sampler.compiled import kernel
from dynconn.networks.sampler.regressions import Products

Integers = NDArray[np.int64]

LEVEL, VELOCITY, BOTH = 1, 2, 3
CACHE_LINE = 8  # values
LOG_CEILING = 200.0  # the part of a log Bayes factor above this is kept apart, against overflow


class Swept(NamedTuple):
    """The products of the regressions, and their swept state. Axes start with the target."""

    gram: Array  # the first four as in `Products`
    overlap: Array
    unswept_response: Array
    n_effective: Array
    ridge: Array  # (target, column): |column|² / g
    form: Integers  # (target, source)
    n_parents: Integers  # (target): the number of columns swept in
    parents: Integers  # (target, slot): those columns
    rows: Array  # (slot, target, column): slot first, so that unused memory is never touched
    response: Array  # (target, column + 1): ends with RSS; holds A where a column is swept in
    diagonal: Array  # (target, column)
    cross: Array  # (target, source): the entry between a source's level and velocity
    factors: Array  # (target, source, 4): the excess over LOG_CEILING, then each form's factor
    current: NDArray[np.bool_]  # (target, source): whether `factors` is up to date


def allocate(products: Products, ridge: Array) -> Swept:
    """The regressions without any edge."""
    n_channels, n_columns = ridge.shape
    swept = Swept(
        products.gram,
        products.overlap,
        products.response,
        products.n_effective,
        ridge,
        form=np.zeros((n_channels, n_channels), np.int64),
        n_parents=np.zeros(n_channels, np.int64),
        parents=np.zeros((n_channels, n_columns), np.int64),
        rows=_aligned_rows(n_columns, n_channels, n_columns),
        response=np.empty((n_channels, n_columns + 1)),
        diagonal=np.empty((n_channels, n_columns)),
        cross=np.zeros((n_channels, n_channels)),
        factors=np.zeros((n_channels, n_channels, 4)),
        current=np.zeros((n_channels, n_channels), np.bool_),
    )
    rebuild(swept)
    return swept


def _aligned_rows(n_slots: int, n_targets: int, n_columns: int) -> Array:
    """Empty rows, padded so that each starts a cache line. Updating them is then faster."""
    shape = n_slots, n_targets, -(-n_columns // CACHE_LINE) * CACHE_LINE
    memory = np.empty(math.prod(shape) + CACHE_LINE)
    start = -(memory.ctypes.data // memory.itemsize) % CACHE_LINE
    return memory[start : start + math.prod(shape)].reshape(shape)


@kernel
def rebuild(swept: Swept) -> None:
    """Sweep every target afresh: after a change of ridge or products, and to shed rounding."""
    n_channels, n_columns = swept.ridge.shape
    for target in range(n_channels):
        _copy(swept.response[target], swept.unswept_response[target])
        for column in range(n_columns):
            square = _projected(swept, target, column, column)
            swept.diagonal[target, column] = square + swept.ridge[target, column]
        for source in range(n_columns - n_channels):
            swept.cross[target, source] = _projected(swept, target, source, source + n_channels)
        swept.n_parents[target] = 0
        for source in range(n_channels):
            swept.current[target, source] = False
            for kind in range(2):
                if swept.form[target, source] >> kind & 1:
                    _add(swept, target, kind * n_channels + source)


@kernel
def set_form(swept: Swept, target: int, source: int, form: int) -> None:
    """Give an edge another form."""
    change = swept.form[target, source] ^ form
    if not change:
        return
    n_channels = len(swept.form)
    for kind in range(2):
        if change >> kind & 1:
            if form >> kind & 1:
                _add(swept, target, kind * n_channels + source)
            else:
                _remove(swept, target, kind * n_channels + source)
    swept.form[target, source] = form
    still_current = swept.current[target, source]  # an edge's factors do not depend on its form
    swept.current[target] = False
    swept.current[target, source] = still_current


@kernel
def update_factors(swept: Swept, target: int, source: int) -> None:
    """Store each form's Bayes factor against no edge, given the target's other parents."""
    swept.current[target, source] = True
    form, half_n = swept.form[target, source], swept.n_effective[target] / 2
    two_kinds = swept.ridge.shape[1] > len(swept.form)
    column = source + len(swept.form) if two_kinds else source
    level, velocity = swept.diagonal[target, source], swept.diagonal[target, column]
    level_fit, velocity_fit = swept.response[target, source], swept.response[target, column]
    cross, rss = swept.cross[target, source], swept.response[target, -1]
    if form & LEVEL:
        level, level_fit, cross, velocity, velocity_fit, rss = _unswept(
            level, level_fit, cross, velocity, velocity_fit, rss
        )
    if form & VELOCITY:
        velocity, velocity_fit, cross, level, level_fit, rss = _unswept(
            velocity, velocity_fit, cross, level, level_fit, rss
        )
    level_rss = rss - level_fit**2 / level
    level_occam = math.sqrt(swept.ridge[target, source] / level)
    level_gain = half_n * math.log(rss / level_rss)
    factors = swept.factors[target, source]
    if not two_kinds:
        factors[0] = excess = max(level_gain - LOG_CEILING, 0.0)
        factors[LEVEL] = level_occam * math.exp(level_gain - excess)
        return
    velocity_gain = -half_n * math.log(1 - velocity_fit**2 / (velocity * rss))
    rest, rest_fit = velocity - cross**2 / level, velocity_fit - cross * level_fit / level
    both_gain = half_n * math.log(rss / (level_rss - rest_fit**2 / rest))
    ridge = swept.ridge[target, column]
    factors[0] = excess = max(both_gain - LOG_CEILING, 0.0)
    factors[LEVEL] = level_occam * math.exp(level_gain - excess)
    factors[VELOCITY] = math.sqrt(ridge / velocity) * math.exp(velocity_gain - excess)
    factors[BOTH] = level_occam * math.sqrt(ridge / rest) * math.exp(both_gain - excess)


@kernel
def _unswept(
    pivot: float, fit: float, cross: float, other: float, other_fit: float, rss: float
) -> tuple[float, float, float, float, float, float]:
    """The block of one source's two columns and the response, with the first column taken out."""
    return (
        -1 / pivot,
        -fit / pivot,
        -cross / pivot,
        other - cross**2 / pivot,
        other_fit - cross * fit / pivot,
        rss - fit**2 / pivot,
    )


@kernel
def _projected(swept: Swept, target: int, first: int, second: int) -> float:
    """An entry of the target's Gram matrix, from which its own terms are projected out."""
    product = swept.gram[first, second]
    for term in range(swept.overlap.shape[1]):
        product -= swept.overlap[target, term, first] * swept.overlap[target, term, second]
    return float(product)


@kernel
def _add(swept: Swept, target: int, column: int) -> None:
    """Work out a column's row from the parents' rows, and sweep it in."""
    slot = swept.n_parents[target]
    row = swept.rows[slot, target][: len(swept.gram)]
    _copy(row, swept.gram[column])
    for term in range(swept.overlap.shape[1]):
        _subtract(row, swept.overlap[target, term, column], swept.overlap[target, term])
    for earlier in range(slot):
        product = _projected(swept, target, column, swept.parents[target, earlier])
        _subtract(row, product, swept.rows[earlier, target][: len(row)])
    for earlier in range(slot):
        row[swept.parents[target, earlier]] = swept.rows[earlier, target, column]
    swept.parents[target, slot] = column
    swept.n_parents[target] += 1
    _pivot(swept, target, slot, 1.0)


@kernel
def _remove(swept: Swept, target: int, column: int) -> None:
    """Sweep a column out, and give its slot to the last parent."""
    slot, last = 0, swept.n_parents[target] - 1
    while swept.parents[target, slot] != column:
        slot += 1
    _pivot(swept, target, slot, -1.0)
    if slot != last:
        _copy(swept.rows[slot, target], swept.rows[last, target])
    swept.parents[target, slot] = swept.parents[target, last]
    swept.n_parents[target] = last


@kernel
def _pivot(swept: Swept, target: int, slot: int, sign: float) -> None:
    """The sweep operator on the column in `slot`: forward for sign 1, in reverse for -1."""
    column, n_channels = swept.parents[target, slot], len(swept.form)
    row, response = swept.rows[slot, target][: len(swept.gram)], swept.response[target]
    diagonal, cross = swept.diagonal[target], swept.cross[target]
    inverse = 1 / diagonal[column]
    for other in range(swept.n_parents[target]):
        if other != slot:
            weight = swept.rows[other, target, column] * inverse
            _subtract(swept.rows[other, target], weight, row)
            swept.rows[other, target, column] = sign * weight
    fit = response[column]
    _subtract(response, fit * inverse, row)
    response[column] = sign * fit * inverse
    response[-1] -= fit**2 * inverse
    velocities = row[n_channels:]
    for source in range(len(velocities)):
        cross[source] -= row[source] * velocities[source] * inverse
    for other in range(len(row)):
        diagonal[other] -= row[other] * row[other] * inverse
        row[other] *= sign * inverse
    diagonal[column] = row[column] = -inverse
    if len(velocities):
        cross[column % n_channels] = row[(column + n_channels) % len(row)]


@kernel
def _copy(row: Array, other: Array) -> None:
    for column in range(len(other)):
        row[column] = other[column]


@kernel
def _subtract(row: Array, weight: float, other: Array) -> None:
    for column in range(len(other)):
        row[column] -= weight * other[column]
