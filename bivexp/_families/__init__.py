"""`rv_bivariate`, and a short file for each model."""

from bivexp._families import block_basu, freund, marshall_olkin, proschan_sullo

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
