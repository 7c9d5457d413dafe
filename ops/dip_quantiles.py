"""Print the table in `tsgraph.diagnose.instability.dip`: quantiles of sqrt(n) times the dip of n uniform values.

The dips come from diptest, which the tests hold equal to ours and which is far quicker on small samples.
"""

import numpy as np
from diptest import dipstat

from tsgraph.diagnose.instability.dip import NULL_QUANTILES, P_VALUES

SAMPLES = 50_000

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for n in NULL_QUANTILES:
        dips = [dipstat(rng.exponential(size=n).cumsum(), allow_zero=False, sort_x=False) for _ in range(SAMPLES)]
        quantiles = np.sqrt(n) * np.quantile(dips, 1 - np.array(P_VALUES))
        print(f"    {n}: ({', '.join(f'{value:.3f}' for value in quantiles)}),")
