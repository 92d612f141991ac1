"""Users' arrays, frames and covariates, checked and turned into plain rows."""
