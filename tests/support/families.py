"""The one table of families that drives the shared tests."""

import bivexp


class equal_shocks_gen(bivexp.rv_bivariate):
    """A user's family whose map is affine."""

    parameters = {"own": "rate", "shock": "rate"}

    def chain(self, own, shock):
        return own, own, shock, own + shock, own + shock, 1


class loaded_weibull_gen(bivexp.rv_bivariate):
    """A user's family with a time, a factor and powers."""

    parameters = {"life": "time", "load": "factor", "c": "factor"}

    def chain(self, life, load, c):
        shared, alone = life**-c, (load / life) ** c
        return shared, shared, 0, alone, alone, c


equal_shocks = equal_shocks_gen(name="equal_shocks")
loaded_weibull = loaded_weibull_gen(name="loaded_weibull")

#: Each family with typical shapes, at which lifetimes are of the order of 1.
BUILT_IN = {
    bivexp.freund: (1.0, 1.2, 1.9, 2.6),
    bivexp.freund_symmetric: (1.2, 0.5),
    bivexp.marshall_olkin: (0.7, 1.0, 0.5),
    bivexp.block_basu: (0.6, 0.8, 0.7),
    bivexp.proschan_sullo: (0.7, 1.0, 0.4, 1.8, 2.5),
    bivexp.freund_weibull: (1.0, 1.2, 1.9, 2.6, 1.7),
    bivexp.marshall_olkin_weibull: (0.7, 1.0, 0.5, 0.8),
    bivexp.block_basu_weibull: (0.6, 0.8, 0.7, 2.2),
    bivexp.proschan_sullo_weibull: (0.7, 1.0, 0.4, 1.8, 2.5, 1.4),
}
SHAPES = BUILT_IN | {equal_shocks: (0.8, 0.5), loaded_weibull: (1.1, 1.6, 1.8)}
