"""Links that a third area accounts for."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from dynconn.fields.area_tests import AreaTests

EXPLAINED = 1 / 3  # of a link's r². An area measures a driver with noise, so some always stays
TRIED = 5  # third areas a link, those most strongly linked to both its ends


def third_areas(links: pd.DataFrame, significant: pd.DataFrame, tests: AreaTests) -> list[int]:
    """The area that accounts for each of `links`, or -1.

    It must be linked to both ends in `significant`, whose first row for a pair counts.
    """
    partners: defaultdict[int, dict[int, Any]] = defaultdict(dict)
    for test in significant.itertuples():
        partners[test.source].setdefault(test.target, test)
        partners[test.target].setdefault(test.source, test)

    def third_area(link: Any) -> int:
        first, second = partners[link.source], partners[link.target]
        thirds = sorted(
            first.keys() & second.keys(), key=lambda c: -first[c].strength * second[c].strength
        )
        fitting = (c for c in thirds[:TRIED] if _accounts_for(c, link, first[c], second[c], tests))
        return next(fitting, -1)

    return [third_area(link) for link in links.itertuples()]


def _accounts_for(third: int, link: Any, to_source: Any, to_target: Any, tests: AreaTests) -> bool:
    """Whether `link` is the side of a triangle that the other two explain.

    That is the link between two followers of a leader; or else the weakest side. It must vanish
    given the third area, or only shrink if that area follows neither end and is not far smaller.
    """
    leads = [side.lag if side.source == third else -side.lag for side in (to_source, to_target)]
    lags = link.lag + leads[0], leads[1]  # of the third area, before the link's target
    if min(lags) < 0 or link.correlation * to_source.correlation * to_target.correlation < 0:
        return False
    if min(leads) <= 0 and link.strength > min(to_source.strength, to_target.strength):
        return False
    if _vanishes(to_target, _given(to_target, link.source, (link.lag,), tests)):
        return False  # the source passes on all that the third area sends
    left = _given(link, third, lags, tests)
    own, *ends = tests.areas.amplitude[[third, link.source, link.target]]
    may_drive = min(leads) >= 0 and own > max(ends) / 2
    return _vanishes(link, left) or (may_drive and left**2 < (1 - EXPLAINED) * link.correlation**2)


def _given(link: Any, third: int, lags: tuple[int, ...], tests: AreaTests) -> float:
    """The link's correlation given the third area at `lags`; positive if it keeps its sign."""
    past, levels = tests.past, tests.levels
    source = past.delayed((levels if link.slow else tests.innovations)[link.source], link.lag)
    whitened = link.lag or not link.slow
    target = (tests.innovations if whitened else levels)[link.target]
    around = sorted({lag + back for lag in (0, *lags) for back in range(past.order + 1)})
    terms = [past.delayed(levels[third], lag) for lag in around]
    known = np.array([*terms, *(tests.basis[link.target] if whitened else [])], float)
    shared = (source != 0) & (target != 0)
    ends, known = np.c_[source, target][shared], known.T[shared]
    left = ends - known @ np.linalg.lstsq(known, ends)[0]
    spread = np.linalg.norm(left, axis=0).prod() or 1
    return np.sign(link.correlation) * left.prod(1).sum() / spread


def _vanishes(link: Any, left: float) -> bool:
    """Whether what is `left` of a link is within two standard errors of nothing."""
    return left < 2 / np.sqrt(link.freedom)
