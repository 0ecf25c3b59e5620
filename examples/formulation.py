"""A coating from four resins, at most three at once, in rounds of five wells."""

import numpy as np
import pandas as pd

from tsrsr import AtMost, Categorical, Ordinal, Real, TSRSROptimizer

RESINS = ["acrylic", "epoxy", "alkyd", "urethane"]
SOLVENTS = pd.DataFrame(
    {"boils at": [100, 78, 56, 111, 77], "permittivity": [80.1, 24.5, 20.7, 2.4, 6.0]},
    index=["water", "ethanol", "acetone", "toluene", "ethyl acetate"],
)


def hardness(wells: pd.DataFrame) -> pd.Series:
    """A made-up response, which stands for the measurement."""
    blend = 60 * wells["epoxy"] * wells["urethane"] + 5 * wells["acrylic"] - 8 * wells["alkyd"]
    polarity = np.log(wells["solvent"].map(SOLVENTS["permittivity"]) / 6)
    return blend - polarity**2 - np.log2(wells["cure (h)"] / 4) ** 2


space = {
    **dict.fromkeys(RESINS, Real(0, 1, step=0.05)),
    "cure (h)": Ordinal([1, 2, 4, 8, 24], log=True),
    "solvent": Categorical(SOLVENTS.index, descriptors=SOLVENTS),
}
feasible = [" + ".join(RESINS) + " == 1", AtMost(3, RESINS), "`cure (h)` >= 6 * epoxy"]
opt = TSRSROptimizer(space, feasible=feasible, direction="maximize", seed=0)
for _ in range(8):
    wells = opt.ask(n=5, as_frame=True)
    opt.tell(wells, hardness(wells))

print("Best:", opt.best.x, f"with a hardness of {opt.best.y:.1f}")
print("What matters:", {name: round(share, 2) for name, share in opt.importances().items()})
