"""LSTR-deflation needs no differential equation: here it finds where Himmelblau's function is zero."""

import contdefl


def equations(point):
    x, y = point
    return [x**2 + y - 11, x + y**2 - 7]


for root in contdefl.find_roots(equations, x0=[1, 1]):
    print(f"x = {root[0]:9.6f}, y = {root[1]:9.6f}")
