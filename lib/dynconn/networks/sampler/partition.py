"""The prior of a partition into modules, given the channels' rhythms.

The paper's modules each have a frequency of their own, but its prior does not use that. Here two
channels of one module have rhythms with a correlation r, the *likeness*, which is learnt. Where the
edges' modules do not follow the rhythms, r falls towards 0 and the rhythms drop out.
"""

import math

from numpy.random import Generator

from dynconn.networks.sampler.compiled import kernel
from dynconn.networks.sampler.gibbs import Modules
from dynconn.networks.sampler.swept import Integers

MAX_LIKENESS = 0.9  # r is uniform up to this


@kernel
def log_prior(modules: Modules, labels: Integers) -> float:
    """Log of the prior of `labels` times the density of the rhythms given them, less a constant."""
    sum_rhythms(modules, labels)
    count, total, spread = 0, 0.0, 1 - modules.likeness[0]
    for label in range(len(labels)):
        size = 0
        for other in labels:
            size += other == label
        count += size > 0
        total += _module_weight(modules, size, modules.rhythm_sums[label])
    for rhythm in modules.rhythm:
        total -= (math.log(spread) + rhythm**2 / spread) / 2
    return float(total + modules.count_weight[count])


@kernel
def joining_weight(modules: Modules, size: int, rhythm_sum: float, rhythm: float) -> float:
    """What `log_prior` gains when a channel with this `rhythm` joins a module."""
    joined = _module_weight(modules, size + 1, rhythm_sum + rhythm)
    return joined - _module_weight(modules, size, rhythm_sum)


@kernel
def draw_likeness(modules: Modules, rng: Generator) -> None:
    """A Metropolis-Hastings step that proposes from the prior."""
    old, log_ratio = modules.likeness[0], -log_prior(modules, modules.labels)
    modules.likeness[0] = MAX_LIKENESS * rng.random()
    if math.log(rng.random()) > log_ratio + log_prior(modules, modules.labels):
        modules.likeness[0] = old


@kernel
def sum_rhythms(modules: Modules, labels: Integers) -> None:
    """Fill `rhythm_sums`."""
    for label in range(len(labels)):
        modules.rhythm_sums[label] = 0.0
    for channel in range(len(labels)):
        modules.rhythm_sums[labels[channel]] += modules.rhythm[channel]


@kernel
def _module_weight(modules: Modules, size: int, rhythm_sum: float) -> float:
    """One module's term, with its mean rhythm integrated out."""
    likeness = modules.likeness[0]
    spread, shared = 1 - likeness, 1 - likeness + size * likeness
    fit = likeness * rhythm_sum**2 / (spread * shared)
    return float(modules.size_weight[size] + (fit - math.log(shared / spread)) / 2)
