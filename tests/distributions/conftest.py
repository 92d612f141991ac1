import pytest
from hypothesis import strategies as st

from bivexp._laws.kinds import KINDS
from support.families import TYPICAL, is_weibull_shape


@pytest.fixture(scope="session")
def members(family):
    """A strategy for the family's distributions, with shapes around the typical ones."""
    shapes = []
    for (name, kind), value in zip(family.parameters.items(), TYPICAL[family], strict=True):
        low, high = (0.5, 3) if is_weibull_shape(name) else (value / 4, value * 4)
        shapes.append(st.floats(max(low, KINDS[kind].low), min(high, 0.99 * KINDS[kind].high)))
    return st.builds(family, *shapes)


@pytest.fixture(scope="session")
def lives():
    """A function that gives the four univariate views of a distribution, by name."""

    def views(dist):
        parts = {"x": dist.marginal(0), "y": dist.marginal(1)}
        return parts | {"series": dist.series(), "parallel": dist.parallel()}

    return views
