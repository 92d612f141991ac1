"""The lifetimes of two parts that depend on each other.

Freund (load sharing), Marshall–Olkin (common shock) and related exponential and
Weibull models, in the manner of `scipy.stats`, fitted to censored pairs and maintenance logs.
"""

from bivexp import datasets
from bivexp._base.values import Parameters
from bivexp._bayes.estimate import PosteriorEstimate
from bivexp._bayes.posterior import Posterior
from bivexp._censoring.inspection import IntervalCensoring
from bivexp._censoring.pattern import Censoring, Complete
from bivexp._censoring.random_times import RandomCensoring
from bivexp._censoring.stopped import SystemTest, TypeII
from bivexp._censoring.type_one import TypeI
from bivexp._data.log import RepairLog
from bivexp._data.pairs import CensoredPairs
from bivexp._distributions.frozen import rv_bivariate_frozen
from bivexp._families.block_basu import block_basu, block_basu_weibull
from bivexp._families.family import rv_bivariate
from bivexp._families.freund import freund, freund_symmetric, freund_weibull
from bivexp._families.marshall_olkin import marshall_olkin, marshall_olkin_weibull
from bivexp._families.own_shapes import (
    freund_accelerated,
    freund_restart,
    freund_shapes,
    marshall_olkin_shapes,
)
from bivexp._families.proschan_sullo import proschan_sullo, proschan_sullo_weibull
from bivexp._families.twins import twins, twins_weibull
from bivexp._intervals.request import ConfidenceInterval
from bivexp._laws.definition import Hazard
from bivexp._laws.repair.policy import Repair
from bivexp._laws.rows import Counts
from bivexp._quantities.lives import MTTF, Incidence, Life, Reliability
from bivexp._quantities.safety import Availability, BetaFactor, FailureRate, Outages, PFDavg
from bivexp._results.empirical import empirical_reliability
from bivexp._results.estimate import Estimate
from bivexp._results.fit_result import FitResult
from bivexp._results.forecast import Forecast
from bivexp._results.many import ManyFits
from bivexp._results.regression_result import RegressionResult
from bivexp._studies.comparison import Comparison, compare
from bivexp._studies.goodness import goodness_of_fit
from bivexp._studies.hypotheses import (
    HypothesisResult,
    independence_test,
    likelihood_ratio_test,
    symmetry_test,
)
from bivexp._studies.planning import Plan, plan_test
from bivexp._studies.simulation import simulate
from bivexp._studies.study import Performance, Study

__version__ = "0.3.0"

__all__ = [
    "MTTF",
    "Availability",
    "BetaFactor",
    "CensoredPairs",
    "Censoring",
    "Comparison",
    "Complete",
    "ConfidenceInterval",
    "Counts",
    "Estimate",
    "FailureRate",
    "FitResult",
    "Forecast",
    "Hazard",
    "HypothesisResult",
    "Incidence",
    "IntervalCensoring",
    "Life",
    "ManyFits",
    "Outages",
    "PFDavg",
    "Parameters",
    "Performance",
    "Plan",
    "Posterior",
    "PosteriorEstimate",
    "RandomCensoring",
    "RegressionResult",
    "Reliability",
    "Repair",
    "RepairLog",
    "Study",
    "SystemTest",
    "TypeI",
    "TypeII",
    "block_basu",
    "block_basu_weibull",
    "compare",
    "datasets",
    "empirical_reliability",
    "freund",
    "freund_accelerated",
    "freund_restart",
    "freund_shapes",
    "freund_symmetric",
    "freund_weibull",
    "goodness_of_fit",
    "independence_test",
    "likelihood_ratio_test",
    "marshall_olkin",
    "marshall_olkin_shapes",
    "marshall_olkin_weibull",
    "plan_test",
    "proschan_sullo",
    "proschan_sullo_weibull",
    "rv_bivariate",
    "rv_bivariate_frozen",
    "simulate",
    "symmetry_test",
    "twins",
    "twins_weibull",
]
