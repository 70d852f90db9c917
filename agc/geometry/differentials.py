"""The module of the differential code, with residues in place of values.

Let J be the functions that vanish at all evaluation points, with basis eta. The differentials are the dual
of J over F[x], so their table of products is the transpose of J's. The dual basis element eta_j* takes f
to its coefficient of eta_j, a rational function of x. By the residue theorem, the term 1 / x of that at
infinity is the sum over the points of f(P) times the residue there, which is a triangular system.
"""

import numpy as np

from agc.algebra.matrices import add_rows, multiply, pad_columns
from agc.geometry.modules import Module, submodule_products
from agc.support.lazy import Array


def dual_module(module: Module) -> Module:
    gamma, newton = module.gamma, module.newton
    eta_orders = newton.eta_orders
    ceiling = -(-int(eta_orders.max()) // gamma) * gamma
    orders = ceiling - eta_orders  # of eta_j*, still by the class of j
    products = submodule_products(module, newton.eta, eta_orders)
    i, j, s = np.nonzero(products)
    transposed = module.field.zeros(gamma, gamma, module.ring_orders.max() + orders.max() + 1)
    transposed[i, -s % gamma, orders[j] + s - eta_orders[s % gamma]] = products[i, j, s]
    by_class = -np.arange(gamma) % gamma
    floor = gamma - ceiling - module.floor
    return module.rebased(transposed, orders[by_class], floor, np.ascontiguousarray(_residues(module).T[by_class]))


def _inverse_x_terms(module: Module) -> tuple[int, Array]:
    """The least order `low` that matters, and [s - low, j] = the 1 / x term of eta_j* at the monomial s."""
    field, gamma, newton = module.field, module.gamma, module.newton
    low = int(newton.eta_orders.min()) - gamma
    terms = field.zeros(int(newton.eta_orders.max()) - low, gamma)
    for s in range(low, low + len(terms)):
        # Monomial s leads x^e eta_l, whose term is 1 for e = -1 and j = l, and 0 otherwise.
        kind = s % gamma
        top = newton.eta_orders[kind]
        count = min(s - low, top)
        lower = multiply(field, newton.eta[kind, None, top - count : top], terms[s - low - count : s - low])[0]
        terms[s - low] = field.subtract((np.arange(gamma) == kind) * (s == top - gamma), lower)
    return low, terms


def _residues(module: Module) -> Array:
    """[P, j] = the residue of eta_j* at P."""
    field, rows, n = module.field, module.newton.rows, len(module.xs)
    low, terms = _inverse_x_terms(module)
    sums = multiply(field, rows[:, n + max(low, 0) : n + low + len(terms)], terms[max(-low, 0) :])
    residues, points = pad_columns(sums, copy=True), np.arange(n)
    for point in range(n - 2, -1, -1):
        later = field.negate(rows[point, point + 1 : n])
        add_rows(field.table, later, residues, points[point + 1 :], residues, points[point : point + 1], module.gamma)
    return residues[:, : module.gamma]
