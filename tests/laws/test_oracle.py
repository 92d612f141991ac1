"""The oracle's closed forms agree with its survival function, and that with the chain itself."""

import math

import pytest

from support.oracle import Chain, mp


@pytest.fixture(params=[(1, 2, 0.5, 3.5, 0.25, 1, 0, 1), (1, 2, 0, 7, 4, 1.5, 0.125, 2)], ids=str)
def chain(request):
    return Chain(*map(mp.mpf, request.param))


def test_sf_is_the_matrix_exponential_of_the_chain(chain):
    a, b, _, a_prime, b_prime = chain[:5]
    # The states: both work, Y alone works, X alone works.
    generator = mp.matrix([[-chain.s, a, b], [0, -b_prime, 0], [0, 0, -a_prime]])
    with mp.workdps(40):
        u, v = chain.clock(0.5), chain.clock(1.25)
        intact, later = mp.expm(generator * u)[0, 0], mp.expm(generator * (v - u))
        assert mp.almosteq(chain.sf(0.5, 1.25), intact * (later[0, 0] + later[0, 1]), 1e-30)
        assert mp.almosteq(chain.sf(1.25, 0.5), intact * (later[0, 0] + later[0, 2]), 1e-30)


def test_pdf_is_the_limit_of_small_rectangles(chain):
    for x, y in [(0.5, 1.25), (1.25, 0.5)] + [(0.5, 0.5)] * (chain.g > 0):
        assert mp.almosteq(chain.pdf(x, y), chain.likelihood((x, x), (y, y)), 1e-30)


def test_a_partner_censored_at_a_failure_has_survived_it(chain):
    first = mp.exp(-chain.s * chain.clock(0.5)) * chain.speed(0.5)
    assert mp.almosteq(chain.likelihood((0.5, 0.5), (0.5, math.inf)), chain.a * first, 1e-30)
