"""The two-part failure chain as array functions; knows no families and no data."""
