"""One Markov chain over edges, modules and their priors (Zhang et al. 2020, Sec. 3.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.networks.sampler import gibbs, moves, partition
from dynconn.networks.sampler.regressions import Coefficients, Products, Regression
from dynconn.networks.sampler.swept import allocate, rebuild

SLAB_STEPS = np.linspace(0.0, 10.0, 1000)  # the grid of log(g / min_slab), which is half-normal
SLAB_INTERVAL = 12  # sweeps between draws of g, each of which sweeps the matrices afresh
SPLIT_INTERVAL = 3  # sweeps between split-merge moves

QUANTITIES = ("fit", "edges", "edges within modules", "pairs within modules", "modules", "slab")


@dataclass(frozen=True)
class Prior:
    """What is fixed rather than learnt. The paper's prior (Eq. 9) is `Prior(0.9, 0.0, 0.0)`.

    `p0` is the density of edges within modules, and `between` that between them. `mu` replaces
    the Chinese-restaurant prior on the partition by the paper's Potts prior of that strength.
    `min_slab` is the least g, which is about the squared z-score of a typical edge.
    """

    p0: float | None = None
    mu: float | None = None
    between: float | None = None
    min_slab: float | None = None

    def __post_init__(self) -> None:
        if self.p0 is not None and not 0 < self.p0 < 1:
            raise InputError(f"`p0` is {self.p0}. Give a density between 0 and 1, such as 0.9.")
        if self.mu is not None and not 0 <= self.mu < math.inf:
            raise InputError(f"`mu` is {self.mu}. Give a finite strength of 0 or more.")
        if self.between is not None and not 0 <= self.between < (self.p0 or 1):
            raise InputError(
                f"`between` is {self.between}. Give a density of at least 0 and below that "
                f"within modules ({self.p0 or 1})."
            )
        if self.min_slab is not None and not 1 <= self.min_slab <= 1e4:
            raise InputError(f"`min_slab` is {self.min_slab}. Give a number from 1 to 10,000.")

    def slab_grid(self, n_effective: Array) -> Array:
        """The values that g may take. The least is `min_slab`, or else 2 √n.

        With a small g an edge costs so little that weak shared signals make a third of a real
        recording's pairs edges. More samples show up more such signals, so the floor rises with n.
        """
        least = self.min_slab or max(2 * math.sqrt(n_effective.mean()), 4.0)
        return least * np.exp(SLAB_STEPS)

    def partition_weights(self, n_channels: int) -> tuple[Array, Array]:
        """A partition's log prior, as a term for each module's size and one for their number."""
        counts = np.arange(n_channels + 1)
        log_factorial = np.array([math.lgamma(count + 1) for count in counts])
        if self.mu is None:
            return np.append(0.0, log_factorial[:-1]), np.zeros(n_channels + 1)
        # Eq. 9 is a prior on labels, and K modules can be labelled in d! / (d - K)! ways.
        return np.asarray(-self.mu * counts**2, np.float64), log_factorial[-1] - log_factorial[::-1]


class Chain:
    """A chain that starts from a random partition, density and slab, without edges.

    `totals` sums over the recorded sweeps, and `trace` has a row of `QUANTITIES` for each.
    """

    def __init__(self, regression: Regression, prior: Prior | None = None, seed: int = 0) -> None:
        prior = prior or Prior()
        self.rng = np.random.default_rng(seed)
        self.products = Products.of(regression)
        self._squared_norms = self.products.squared_norms(regression.whole_slab)
        n_channels, n_columns = self._squared_norms.shape
        self._slabs = prior.slab_grid(self.products.n_effective)
        self.slab = float(self.rng.choice(self._slabs[SLAB_STEPS < 2]))
        self.swept = allocate(self.products, self._squared_norms / self.slab)
        self.modules = _scattered_modules(regression, prior, self.rng)
        pairs = np.zeros((4, n_channels, n_channels))
        self.totals = gibbs.Totals._make([*pairs, np.zeros((n_channels, n_columns))])
        self.trace: list[tuple[ArrayLike, ...]] = []
        self._n_sweeps = 0

    def advance(self, sweeps: int, record: bool = False) -> None:
        """Run that many sweeps. Each offers every channel a move and redraws every edge."""
        for _ in range(sweeps):
            self._n_sweeps += 1
            gibbs.draw_edges(self.swept, self.modules, self.totals, record, self.rng)
            moves.move_channels(self.swept, self.modules, self.rng)
            if self._n_sweeps % SPLIT_INTERVAL == 0:
                moves.split_or_merge(self.swept, self.modules, self.rng)
            gibbs.draw_densities(self.swept, self.modules, self.rng)
            if self.modules.rhythm.any():
                partition.draw_likeness(self.modules, self.rng)
            if self._n_sweeps % SLAB_INTERVAL == 0:
                self.draw_slab()
            if record:
                self.trace.append(self._quantities())

    def set_regression(self, regression: Regression) -> None:
        """Go on with other states. The slab keeps its scales, so the prior does not change."""
        self.products = products = Products.of(regression)
        self.swept = self.swept._replace(
            gram=products.gram,
            overlap=products.overlap,
            unswept_response=products.response,
            n_effective=products.n_effective,
        )
        rebuild(self.swept)

    def temper(self, power: float) -> None:
        """Count only this share of the samples. The chain is on the posterior again at 1."""
        self.swept = self.swept._replace(n_effective=power * self.products.n_effective)
        self.swept.current[:] = False

    def draw_slab(self) -> None:
        """Draw g given a draw of the edges' coefficients, which is then forgotten."""
        source, variance = self._draw_sources()
        spread = np.sum(np.square(source) * self._squared_norms / variance[:, None])
        n_columns = self.swept.n_parents.sum()
        log_weights = -(SLAB_STEPS**2 + n_columns * SLAB_STEPS + spread / self._slabs) / 2
        chosen = np.argmax(log_weights + self.rng.gumbel(size=len(log_weights)))
        self.slab = float(self._slabs[chosen])
        self.swept.ridge[:] = self._squared_norms / self.slab
        rebuild(self.swept)

    def draw_coefficients(self) -> Coefficients:
        """Draw τ and then every coefficient, given the present edges (Appendices A.4 and A.5)."""
        source, variance = self._draw_sources()
        noise = np.sqrt(variance)[:, None] * self.rng.standard_normal(self.products.own_fit.shape)
        return Coefficients(
            self.products.own_coefficients(source, noise), by_kind(source), variance
        )

    def _draw_sources(self) -> tuple[Array, Array]:
        """The coefficients (target, column) and τ (target), for all targets at once."""
        swept = self.swept
        variance = swept.response[:, -1] / self.rng.chisquare(swept.n_effective)
        slots = np.arange(swept.n_parents.max())
        used = slots < swept.n_parents[:, None]
        target, row, column = np.nonzero(used[:, :, None] & used[:, None, :])
        covariance = np.tile(np.eye(len(slots)), (len(used), 1, 1))  # padded to one size
        covariance[target, row, column] = -swept.rows[row, target, swept.parents[target, column]]
        noise = np.sqrt(variance)[:, None] * self.rng.standard_normal(used.shape)
        deviation = np.einsum("iab,ib->ia", np.linalg.cholesky(covariance), noise)
        parents = np.nonzero(used)[0], swept.parents[:, slots][used]
        source = np.zeros_like(swept.ridge)
        source[parents] = swept.response[parents] + deviation[used]
        return source, variance

    def _quantities(self) -> tuple[ArrayLike, ...]:
        """The present value of each of `QUANTITIES`. None depends on how modules are numbered."""
        edges, labels, sizes = self.swept.form > 0, self.modules.labels, self.modules.sizes
        return (
            -0.5 * self.swept.n_effective @ np.log(self.swept.response[:, -1]),
            np.count_nonzero(edges),
            np.count_nonzero(edges & (labels[:, None] == labels)),
            sizes @ (sizes - 1),
            np.count_nonzero(sizes),
            self.slab,
        )


def by_kind(columns: Array) -> Array:
    """Reshape (target, column) to (target, source, kind)."""
    return columns.reshape(len(columns), -1, len(columns)).transpose(0, 2, 1)


def _scattered_modules(model: Regression, prior: Prior, rng: np.random.Generator) -> gibbs.Modules:
    """Anything from one module to nearly one a channel, and from sparse to dense."""
    n_channels, n_forms = len(model.n_effective), 2 ** len(model.kinds) - 1
    rhythm = np.zeros(n_channels)
    if model.rhythm is not None and prior.mu is None and model.rhythm.std() > 1e-9:
        centred = model.rhythm - model.rhythm.mean()
        rhythm[:] = centred / centred.std()
    labels = rng.integers(round(n_channels ** rng.random()), size=n_channels)
    within = prior.p0 or rng.uniform(prior.between or 0.0, 1.0)
    between = within * rng.uniform(0.0, 0.1) if prior.between is None else prior.between
    size_weight, count_weight = prior.partition_weights(n_channels)
    return gibbs.Modules(
        labels=labels,
        sizes=np.bincount(labels, minlength=n_channels),
        density=np.array([between, within], dtype=np.float64),
        learnt=np.array([prior.between is None, prior.p0 is None], dtype=np.int64),
        form_share=np.array([1 / n_forms if 0 < form <= n_forms else 0.0 for form in range(4)]),
        size_weight=size_weight,
        count_weight=count_weight,
        rhythm=rhythm,
        likeness=np.zeros(1),
        rhythm_sums=np.zeros(n_channels),
        proposed=labels.copy(),
        old_form=np.zeros((n_channels, n_channels), np.int64),
        members=np.zeros(n_channels, np.int64),
        weights=np.zeros(n_channels),
        offers=np.zeros(n_channels),
    )
