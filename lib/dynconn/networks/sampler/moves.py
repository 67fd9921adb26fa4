"""Moves of the partition into modules (after Zhang et al. 2020, Appendix A.2).

Labels that are moved *given* the edges hardly move, because most edges are weakly determined and
echo the labels that they were drawn under. So each move sums out the edges whose prior it changes:
all at once where they have different targets, and otherwise one after another, each being redrawn
in turn. The product of those sums is the Metropolis-Hastings ratio of the whole path, as in
annealed importance sampling.
"""

import math

import numpy as np
from numpy.random import Generator

from dynconn.core.arrays import Array
from dynconn.networks.sampler.compiled import kernel
from dynconn.networks.sampler.gibbs import Modules, draw_edge, kinship
from dynconn.networks.sampler.partition import joining_weight, log_prior, sum_rhythms
from dynconn.networks.sampler.swept import Integers, Swept, set_form

# A target's candidate parents explain the same variance, so a proposal discounts their evidence.
INCOMING_DISCOUNT = 0.6


@kernel
def move_channels(swept: Swept, modules: Modules, rng: Generator) -> None:
    """Offer each channel in turn any module, or a new one."""
    labels, proposed, sizes = modules.labels, modules.proposed, modules.sizes
    weights, offers = modules.weights, modules.offers
    for channel in range(len(labels)):
        proposed[channel] = labels[channel]
    for channel in range(len(labels)):
        old = labels[channel]
        sizes[old] -= 1
        _weigh_labels(swept, modules, channel)
        _offer_labels(swept, modules, channel)
        new = proposed[channel] = _choose(offers, rng)
        if new != old:
            log_ratio = weights[new] - weights[old] - offers[new]
            log_ratio += _try_labels(swept, modules, channel, rng)
            _offer_labels(swept, modules, channel)  # for the move back
            if math.log(rng.random()) < log_ratio + offers[old]:
                for target in range(len(labels)):
                    if target != channel and (labels[target] == old or labels[target] == new):
                        draw_edge(swept, modules, target, channel, labels[target] == new, rng)
                labels[channel] = new
            else:
                _undo(swept, modules, channel)
        proposed[channel] = labels[channel]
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
    log_ratio += log_prior(modules, proposed) - log_prior(modules, labels)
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
def _weigh_labels(swept: Swept, modules: Modules, channel: int) -> None:
    """Fill `weights` for a channel that is left out of `sizes`. One empty label is open."""
    labels, sizes, weights = modules.labels, modules.sizes, modules.weights
    sums, rhythm = modules.rhythm_sums, modules.rhythm[channel]
    sum_rhythms(modules, labels)
    sums[labels[channel]] -= rhythm
    count, vacant = 0, labels[channel]
    for label in range(len(sizes)):
        weights[label] = -math.inf
        if sizes[label]:
            count += 1
            weights[label] = joining_weight(modules, sizes[label], sums[label], rhythm)
        elif sizes[vacant]:
            vacant = label
    weights[vacant] = joining_weight(modules, 0, 0.0, rhythm)
    weights[vacant] += modules.count_weight[count + 1] - modules.count_weight[count]
    for target in range(len(labels)):
        if target != channel:
            weights[labels[target]] += kinship(swept, modules, target, channel)


@kernel
def _offer_labels(swept: Swept, modules: Modules, channel: int) -> None:
    """Fill `offers` with log probabilities that also heed the channel's incoming edges."""
    labels, offers = modules.labels, modules.offers
    for label in range(len(offers)):
        offers[label] = modules.weights[label]
    for source in range(len(labels)):
        if source != channel:
            offers[labels[source]] += INCOMING_DISCOUNT * kinship(swept, modules, channel, source)
    log_total = -math.inf
    for offer in offers:
        if offer > -math.inf:
            log_total = np.logaddexp(log_total, offer)
    for label in range(len(offers)):
        offers[label] -= log_total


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
    """Log probability of dealing `members` in turn to the labels of the first two.

    With `draw` the deal is made and written to `labels`; without, the one there is scored. Either
    way the edges must be those of the merged module.
    """
    first, second = labels[members[0]], labels[members[1]]
    n_first, log_probability = 1, 0.0
    first_sum, second_sum = modules.rhythm[members[0]], modules.rhythm[members[1]]
    for position in range(2, len(members)):
        channel = members[position]
        rhythm = modules.rhythm[channel]
        log_odds = joining_weight(modules, n_first, first_sum, rhythm)
        log_odds -= joining_weight(modules, position - n_first, second_sum, rhythm)
        for placed in members[:position]:
            pull = kinship(swept, modules, channel, placed)
            pull += kinship(swept, modules, placed, channel)
            log_odds += pull if labels[placed] == first else -pull
        if draw:
            labels[channel] = first if rng.random() < 1 / (1 + math.exp(-log_odds)) else second
        joined = labels[channel] == first
        n_first += joined
        first_sum += joined * rhythm
        second_sum += (not joined) * rhythm
        log_probability -= np.logaddexp(0.0, -log_odds if joined else log_odds)
    return log_probability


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
