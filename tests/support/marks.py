"""Marks that run a shared test, which takes `family` or `dist`, on other families."""

import pytest

from support.families import HAZARDS, SHAPES, TYPICAL


def name_of(family):
    return family.name


def on(families):
    return pytest.mark.parametrize("family", list(families), ids=name_of, indirect=True)


def chains_and(*families):
    """For a test that is too slow to run on every family of hazards."""
    return on([*SHAPES, *families])


#: For a property that every family has, whichever method defines it.
both_laws = on(SHAPES | HAZARDS)
#: The same with the twins, for a test that does not move the shapes out of their ranges.
every_family = on(TYPICAL)
hazards_only = on(HAZARDS)


def spread(name, values, each):
    """Each family with a few of the `values` in turn, so that every value meets several."""
    values = list(values)
    turns = [family for family in TYPICAL for _ in range(3 if family in SHAPES else each)]
    cases = [(family, values[i % len(values)]) for i, family in enumerate(turns)]
    return pytest.mark.parametrize(
        ("family", name), cases, ids=lambda v: getattr(v, "name", str(v)), indirect=["family"]
    )
