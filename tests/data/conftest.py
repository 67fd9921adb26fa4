import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def var2():
    """5,000 samples of a VAR(2) of 3 channels, in which channel 0 drives channel 1 with 0.4."""
    values = np.random.default_rng(0).standard_normal((5000, 3))
    for t in range(2, len(values)):
        values[t] += 0.5 * values[t - 1] - 0.3 * values[t - 2]
        values[t, 1] += 0.4 * values[t - 1, 0]
    values.flags.writeable = False
    return values
