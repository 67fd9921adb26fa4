"""The moves of the collapsed Gibbs sampler (after Zhang et al. 2020, Sec. 3.2 and Appendix A).

A pair of channels is an edge with one density inside a module and a lower one between modules.
Labels that are moved *given* the edges hardly move, because most edges are weakly determined and
echo the labels that they were drawn under. So every move of the partition sums out the edges
whose prior it changes: exactly where they belong to different targets, and otherwise one after
another, each being redrawn in turn. The product of those sums is the Metropolis-Hastings ratio of
the whole path, as in annealed importance sampling (Neal 2001).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dynconn.networks.compiled import kernel
from dynconn.networks.regressions import Array
from dynconn.networks.swept import BOTH, LEVEL, Integers, Swept, set_form, update_factors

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
    proposed: Integers  # (channel): labels on trial
    old_form: Integers  # (target, source): for undoing a trial
    members: Integers  # (channel)
    weights: Array  # (label)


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
def move_channel(swept: Swept, modules: Modules, channel: int, rng: Generator) -> None:
    """Offer a channel any module or a new one. Its outgoing edges must be redrawn afterwards.

    The proposal is the label's conditional given the outgoing edges' evidence alone, so that the
    incoming edges alone decide on it.
    """
    labels, sizes, weights = modules.labels, modules.sizes, modules.weights
    old = labels[channel]
    sizes[old] -= 1
    count, vacant = 0, old
    for label in range(len(sizes)):
        weights[label] = -math.inf
        if sizes[label]:
            count += 1
            weights[label] = modules.size_weight[sizes[label] + 1]
            weights[label] -= modules.size_weight[sizes[label]]
        elif sizes[old]:
            vacant = label
    weights[vacant] = modules.size_weight[1]
    weights[vacant] += modules.count_weight[count + 1] - modules.count_weight[count]
    for target in range(len(labels)):
        modules.proposed[target] = labels[target]
        if target != channel:
            weights[labels[target]] += kinship(swept, modules, target, channel)
    new = modules.proposed[channel] = _choose(weights, rng)
    if new != old:
        if math.log(rng.random()) < _try_labels(swept, modules, channel, rng):
            labels[channel] = new
        else:
            _undo(swept, modules, channel)
    sizes[labels[channel]] += 1


@kernel
def split_or_merge(swept: Swept, modules: Modules, rng: Generator) -> None:
    """Pick two channels. Offer to split their module between them, or to merge their modules."""
    labels, sizes, proposed = modules.labels, modules.sizes, modules.proposed
    n_channels = len(labels)
    first = int(rng.random() * n_channels)
    second = (first + 1 + int(rng.random() * (n_channels - 1))) % n_channels
    kept, other = labels[first], labels[second]
    members, n_members = modules.members, 2
    members[0], members[1] = first, second
    for channel in range(n_channels):
        involved = labels[channel] == kept or labels[channel] == other
        proposed[channel] = kept if involved else labels[channel]
        if involved and channel != first and channel != second:
            place = 2 + int(rng.random() * (n_members - 1))  # shuffles as it fills
            members[n_members] = members[place]
            members[place] = channel
            n_members += 1
    members = members[:n_members]

    splitting, log_ratio = kept == other, -math.log(rng.random())
    if splitting:
        while sizes[other]:
            other = (other + 1) % n_channels
        proposed[second] = other
        log_ratio -= _allocate(swept, modules, members, proposed, splitting, rng)
    log_ratio += _log_prior(modules, proposed) - _log_prior(modules, labels)
    for target in members:
        log_ratio += _try_labels(swept, modules, target, rng)
    if not splitting and log_ratio > 0:
        log_ratio += _allocate(swept, modules, members, labels, splitting, rng)

    for channel in members:
        if log_ratio > 0:
            sizes[labels[channel]] -= 1
            labels[channel] = proposed[channel]
            sizes[labels[channel]] += 1
        else:
            _undo(swept, modules, channel)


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
def scan(
    swept: Swept, modules: Modules, totals: Totals, relabel: bool, record: bool, rng: Generator
) -> None:
    """Visit each channel: move it if `relabel` is set, and redraw its outgoing edges.

    What is recorded of an edge is its conditional probability rather than the draw.
    """
    labels = modules.labels
    for source in range(len(labels)):
        if relabel:
            move_channel(swept, modules, source, rng)
        for target in range(len(labels)):
            if target == source:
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
        for target in range(len(labels)):
            for column in swept.parents[target, : swept.n_parents[target]]:
                totals.coefficient[target, column] += swept.response[target, column]


@kernel
def _try_labels(swept: Swept, modules: Modules, target: int, rng: Generator) -> float:
    """Carry a target's edges over to the proposed labels, and return the log ratio of the path.

    The direction is random, because the path back must be as likely as the path there.
    """
    labels, proposed, n_channels = modules.labels, modules.proposed, len(modules.labels)
    backwards, log_ratio = rng.random() < 0.5, 0.0
    for step in range(n_channels):
        source = n_channels - 1 - step if backwards else step
        modules.old_form[target, source] = swept.form[target, source]
        within = proposed[target] == proposed[source]
        if within != (labels[target] == labels[source]):
            log_ratio += (1 if within else -1) * kinship(swept, modules, target, source)
            draw_edge(swept, modules, target, source, within, rng)
    return log_ratio


@kernel
def _undo(swept: Swept, modules: Modules, target: int) -> None:
    for source in range(len(modules.labels)):
        set_form(swept, target, source, modules.old_form[target, source])


@kernel
def _allocate(
    swept: Swept, modules: Modules, members: Integers, labels: Integers, draw: bool, rng: Generator
) -> float:
    """Log probability of dealing `members` in turn to the labels of the first two (Dahl 2003).

    With `draw` the deal is made and written to `labels`; without, the one there is scored. Either
    way the edges must be those of the merged module.
    """
    first, second = labels[members[0]], labels[members[1]]
    n_first, log_probability = 1, 0.0
    for position in range(2, len(members)):
        channel = members[position]
        log_odds = math.log(n_first / (position - n_first))
        for placed in members[:position]:
            pull = kinship(swept, modules, channel, placed)
            pull += kinship(swept, modules, placed, channel)
            log_odds += pull if labels[placed] == first else -pull
        if draw:
            labels[channel] = first if rng.random() < 1 / (1 + math.exp(-log_odds)) else second
        joined = labels[channel] == first
        n_first += joined
        log_probability -= np.logaddexp(0.0, -log_odds if joined else log_odds)
    return log_probability


@kernel
def _log_prior(modules: Modules, labels: Integers) -> float:
    count, log_prior = 0, 0.0
    for label in range(len(labels)):
        size = 0
        for other in labels:
            size += other == label
        count += size > 0
        log_prior += modules.size_weight[size]
    return float(log_prior + modules.count_weight[count])


@kernel
def _choose(log_weights: Array, rng: Generator) -> int:
    """An index with probability proportional to exp(log_weights), by the Gumbel trick."""
    best, best_score = 0, -math.inf
    for index in range(len(log_weights)):
        if log_weights[index] > -math.inf:
            score = log_weights[index] - math.log(-math.log(rng.random()))
            if score > best_score:
                best, best_score = index, score
    return best
