"""A portfolio: continuous shares behind gates, and a noisy shortfall with a closed form."""

import numpy as np
from scipy import stats

import sid

from contest_parts.case import SharedCase
from contest_parts.cases.gates import gated_cost, gated_model
from contest_parts.encodings import Gated

FACTORS, YEARS = 3, 25
PROMISED, SHORTFALL_PRICE = 4.0, 4.0


class Portfolio(SharedCase):
    """Minimise fees, less the mean return, plus a price on returns below a promised one (in %)."""

    replications = 20

    def __init__(self, assets, most_open, budget):
        super().__init__(f"portfolio-{assets}", budget)
        rng = np.random.default_rng([5, assets])
        market = rng.normal([[6], [0], [0]], 6, (FACTORS, assets))
        self.loadings = np.vstack([market, np.diag(rng.uniform(3, 10, assets))])
        self.mean = 2 + 0.4 * np.linalg.norm(self.loadings, axis=0) + rng.normal(0, 1, assets)
        self.fees = rng.uniform(0.1, 0.5, assets)
        self.encoding = Gated(assets, 0.05, 0.5, most_open)

    def shortfall(self, shares, rng):
        shocks = rng.standard_normal((YEARS, len(self.loadings)))
        returns = self.mean @ shares + shocks @ (self.loadings @ shares)
        return SHORTFALL_PRICE * np.maximum(PROMISED - returns, 0).mean()

    def simulate(self, x, rng):
        return gated_cost(self.encoding, -self.mean, self.fees, x) + self.shortfall(x, rng), ()

    def truth(self, x):
        spread = np.linalg.norm(self.loadings @ x)
        z = (PROMISED - self.mean @ x) / spread
        shortfall = SHORTFALL_PRICE * spread * (stats.norm.pdf(z) + z * stats.norm.cdf(z))
        return gated_cost(self.encoding, -self.mean, self.fees, x) + shortfall, ()

    def problem(self):
        model, x = gated_model(self.encoding, -self.mean, self.fees)
        return sid.Problem(model, [sid.Oracle(self.shortfall, x, replications=self.replications)])
