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


class worn_twins_gen(bivexp.rv_bivariate):
    """A user's family of hazards, with a sum of an accelerated one and a steady one."""

    parameters = {"own": "rate", "shock": "rate", "c": "factor", "k": "factor"}

    def hazards(self, own, shock, c, k):
        wear, surge = bivexp.Hazard(own, c), bivexp.Hazard(shock)
        alone = wear.accelerated(k) + surge
        return wear, wear, surge, alone, alone


equal_shocks = equal_shocks_gen(name="equal_shocks")
loaded_weibull = loaded_weibull_gen(name="loaded_weibull")
worn_twins = worn_twins_gen(name="worn_twins")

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

#: The same for the families that define `hazards`. Seeded studies index the tables above.
BUILT_IN_HAZARDS = {
    bivexp.marshall_olkin_shapes: (0.7, 1.0, 0.5, 0.8, 2.2, 1.3),
    bivexp.freund_shapes: (1.0, 1.2, 1.9, 2.6, 0.9, 1.8),
    bivexp.freund_restart: (1.0, 1.2, 1.9, 1.6, 1.7, 1.1, 0.8, 1.4),
    bivexp.freund_accelerated: (1.0, 1.2, 1.6, 2.4, 1.9, 0.9),
}
HAZARDS = BUILT_IN_HAZARDS | {worn_twins: (0.8, 0.4, 2.1, 1.7)}
TWINS = {bivexp.twins: (1.1, 0.25, 2.4), bivexp.twins_weibull: (1.1, 0.25, 2.4, 1.6)}
TYPICAL = SHAPES | HAZARDS | TWINS
#: The families that cannot be repaired.
NOT_MARKOV = [bivexp.freund_restart, bivexp.freund_accelerated, worn_twins]


def is_weibull_shape(name):
    return name.removesuffix("_prime").rstrip("123") == "c"
