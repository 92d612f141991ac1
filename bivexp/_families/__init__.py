"""`rv_bivariate`, and a short file for each model."""

from bivexp._families import block_basu, freund, marshall_olkin, own_shapes, proschan_sullo

#: The families with one clock, which `compare` takes by default.
FAMILIES = (
    freund.freund,
    freund.freund_symmetric,
    marshall_olkin.marshall_olkin,
    block_basu.block_basu,
    proschan_sullo.proschan_sullo,
    freund.freund_weibull,
    marshall_olkin.marshall_olkin_weibull,
    block_basu.block_basu_weibull,
    proschan_sullo.proschan_sullo_weibull,
)

ALL_FAMILIES = (
    *FAMILIES,
    own_shapes.marshall_olkin_shapes,
    own_shapes.freund_shapes,
    own_shapes.freund_restart,
    own_shapes.freund_accelerated,
)
