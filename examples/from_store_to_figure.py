"""Sweep Bratu's problem into bratu.zarr, open the store, and make a figure of two panels."""

import matplotlib.pyplot as plt
import numpy as np

import contdefl

if __name__ == "__main__":
    # Run again, this finds the store complete and does nothing.
    contdefl.sweep(contdefl.load_problem("bratu"), {"lam": np.linspace(0.5, 4, 15)}, "bratu.zarr", effort=0.1)

    atlas = contdefl.open_atlas("bratu.zarr")
    fold = atlas.special_points.iloc[0]
    print(f"The fold is at lam = {fold['lam']:.8f}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    contdefl.plot(atlas, measure="u'(0)", ax=left)  # any measure, from the stored coefficients
    contdefl.plot(atlas, parameters={"lam": 2}, ax=right)

    # They are ordinary axes, so anything can be changed or added.
    left.set(title="Bifurcation diagram", xlabel=r"$\lambda$", ylabel="$u'(0)$")
    left.axvline(2, color="0.8", zorder=0)
    right.set(title=r"The solutions at $\lambda = 2$", xlabel="$x$", ylabel="$u$")
    figure.savefig("bratu.pdf")
