"""The chain: five constant rates on one Weibull clock, where all is in closed form."""
