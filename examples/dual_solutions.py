"""Stagnation flow on a shrinking sheet (Wang 2008): the table of its dual solutions' smallest eigenvalues.

contdefl lists growth rates sigma, of perturbations exp(sigma t). Papers on dual solutions write exp(-gamma
t), so their smallest eigenvalue is gamma = -sigma for the rightmost sigma, and a positive one means stable.
"""

import contdefl

SHEET = contdefl.Problem(
    name="shrinking sheet",
    unknowns="f",
    domain={"eta": [0, "inf"]},
    parameters={"c": -1.2},  # the sheet's velocity, over that of the outer flow
    equations="f'_t = f''' + f*f'' + 1 - f'^2",
    conditions=["f(0) = 0", "f'(0) = c", "f'(inf) = 1"],
    measures={"shear": "f''(0)"},
    require="abs(f''(0)) <= 5",
)
VALUES = [-1.26, -1.24, -1.22, -1.2, -1.15, -1.1]

if __name__ == "__main__":
    atlas = contdefl.sweep(SHEET, {"c": VALUES}, "sheet.zarr", eigenvalues=1, effort=0.2)
    print(f"The two solutions meet at c = {atlas.special_points['c'].iloc[0]:.6f}\n")
    print("             first solution        second solution")
    print("     c     f''(0)     gamma      f''(0)     gamma")
    for c in VALUES:
        if solutions := sorted(atlas.at({"c": c}), key=lambda solution: solution.index):
            columns = (
                f"{each.measures['shear']:9.6f} {-each.eigenvalues[0].real:9.5f}" for each in solutions
            )
            print(f"{c:6.2f} ", "   ".join(columns))
