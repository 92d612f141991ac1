"""The README's example. It saves its picture as pumps.png in the working directory."""

from matplotlib import pyplot

import bivexp

table = {
    "hours_a": [310, 620, 1000, 1000, 850, 140, 1000, 1000],
    "hours_b": [480, 1000, 270, 730, 690, 1000, 550, 1000],
    "failed_a": [1, 1, 0, 0, 1, 1, 0, 0],
    "failed_b": [1, 0, 1, 1, 1, 0, 1, 0],
    "pairs": [1, 1, 1, 1, 1, 1, 1, 33],
}
data = bivexp.CensoredPairs.from_frame(
    table, ["hours_a", "hours_b"], ["failed_a", "failed_b"], weights="pairs"
)
fit = bivexp.proschan_sullo.fit(data)
mission = fit.reliability(1000, "parallel")
bound = mission.confidence_interval(alternative="greater").low
print(f"{mission.value:.3f}, and at least {bound:.3f} with 95% confidence")

figure, ax = pyplot.subplots(figsize=(7, 3.2), layout="constrained")
fit.plot(ax).set(title="40 pairs of pumps that share a load", xlabel="hours", ylim=(0.6, 1.01))
ax.legend(loc="lower left", fontsize="small")
figure.savefig("pumps.png", dpi=100)
pyplot.close(figure)
