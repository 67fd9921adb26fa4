"""Gibbs updates given the partition (after Zhang et al. 2020, Appendix A.3).

A pair of channels is an edge with one density inside a module, and a lower one between modules.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from dynconn.core.arrays import Array
from dynconn.networks.sampler.compiled import kernel
from dynconn.networks.sampler.swept import BOTH, LEVEL, Integers, Swept, set_form, update_factors

BETWEEN, WITHIN = 0, 1
BETWEEN_PRIOR, WITHIN_PRIOR = (1.0, 9.0), (2.0, 2.0)  # Beta, restricted to between < within


class Modules(NamedTuple):
    """The partition, the edges' prior given it, and working space."""

    labels: Integers  # (channel), each below the number of channels
    sizes: Integers  # (label)
    density: Array  # [BETWEEN, WITHIN]
    learnt: Integers  # for each density, whether it is sampled
    form_share: Array  # (form): the prior of an edge's form; nothing for form 0
    size_weight: Array  # (size): a partition's log prior is the sum of this over its modules ...
    count_weight: Array  # (count): ... plus this for their number
    rhythm: Array  # (channel): standardised; all 0 where rhythms are to say nothing
    likeness: Array  # (1): the correlation of two rhythms in one module
    rhythm_sums: Array  # (label)
    proposed: Integers  # (channel): labels on trial
    old_form: Integers  # (target, source): for undoing a trial
    members: Integers  # (channel)
    weights: Array  # (label): log weights from the prior and a channel's outgoing edges
    offers: Array  # (label): log probabilities with which labels are proposed


class Totals(NamedTuple):
    """Sums over recorded sweeps, shape (target, source) except `coefficient` (target, column)."""

    edge: Array
    within: Array
    evidence: Array
    together: Array
    coefficient: Array


@kernel
def bayes_factor(swept: Swept, modules: Modules, target: int, source: int) -> tuple[float, float]:
    """An edge's Bayes factor given the target's other parents, as (b, x) with value b exp(x)."""
    if not swept.current[target, source]:
        update_factors(swept, target, source)
    factor = 0.0
    for form in range(LEVEL, BOTH + 1):
        factor += modules.form_share[form] * swept.factors[target, source, form]
    return factor, swept.factors[target, source, 0]


@kernel
def kinship(swept: Swept, modules: Modules, target: int, source: int) -> float:
    """Log evidence that a pair shares a module, with its edge summed out."""
    factor, excess = bayes_factor(swept, modules, target, source)
    between, within = modules.density[BETWEEN], modules.density[WITHIN]
    ratio = (1 - within + within * factor) / (1 - between + between * factor)
    return math.log(ratio) + (excess if between == 0 else 0.0)


@kernel
def draw_edge(
    swept: Swept, modules: Modules, target: int, source: int, within: bool, rng: Generator
) -> float:
    """Draw an edge's form from its conditional, and return the probability of there being one."""
    factor, _ = bayes_factor(swept, modules, target, source)
    density = modules.density[WITHIN if within else BETWEEN]
    total = 1 - density + density * factor
    form, remaining = BOTH, rng.random() * total
    while form:
        remaining -= density * modules.form_share[form] * swept.factors[target, source, form]
        if remaining < 0:
            break
        form -= 1
    if form != swept.form[target, source]:
        set_form(swept, target, source, form)
    return float(density * factor / total)


@kernel
def draw_densities(swept: Swept, modules: Modules, rng: Generator) -> None:
    """Draw the two densities and the shares of the forms, given edges and labels."""
    labels, density, share = modules.labels, modules.density, modules.form_share
    n_channels = len(labels)
    n_within = n_between = pairs_within = 0
    for form in range(LEVEL, BOTH + 1):
        share[form] = 1.0
    for target in range(n_channels):
        pairs_within += modules.sizes[labels[target]] - 1
        for source in range(n_channels):
            if swept.form[target, source]:
                share[swept.form[target, source]] += 1
                n_within += labels[target] == labels[source]
                n_between += labels[target] != labels[source]
    pairs_between = n_channels * (n_channels - 1) - pairs_within

    # A draw that breaks the order of the densities is a rejected Metropolis-Hastings proposal.
    within = rng.beta(WITHIN_PRIOR[0] + n_within, WITHIN_PRIOR[1] + pairs_within - n_within)
    if modules.learnt[WITHIN] and within > density[BETWEEN]:
        density[WITHIN] = within
    between = rng.beta(BETWEEN_PRIOR[0] + n_between, BETWEEN_PRIOR[1] + pairs_between - n_between)
    if modules.learnt[BETWEEN] and between < density[WITHIN]:
        density[BETWEEN] = between

    n_forms = BOTH if swept.ridge.shape[1] > n_channels else LEVEL
    total = 0.0
    for form in range(LEVEL, BOTH + 1):
        share[form] = rng.standard_gamma(share[form]) if form <= n_forms else 0.0
        total += share[form]
    for form in range(LEVEL, BOTH + 1):
        share[form] /= total


@kernel
def draw_edges(
    swept: Swept, modules: Modules, totals: Totals, record: bool, rng: Generator
) -> None:
    """Redraw every edge. What is recorded is its conditional probability rather than the draw."""
    labels = modules.labels
    for target in range(len(labels)):
        for source in range(len(labels)):
            if source == target:
                continue
            within = labels[target] == labels[source]
            probability = draw_edge(swept, modules, target, source, within, rng)
            if record:
                factor, excess = bayes_factor(swept, modules, target, source)
                totals.edge[target, source] += probability
                totals.within[target, source] += within * probability
                totals.together[target, source] += within
                totals.evidence[target, source] += math.log(factor) + excess
        if record:
            for column in swept.parents[target, : swept.n_parents[target]]:
                totals.coefficient[target, column] += swept.response[target, column]
