"""The function field of any plane curve f(x, y) = 0, singular or not.

The route is that of Hess, "Computing Riemann-Roch spaces in algebraic function fields and related topics":

    model.py            a first ring of functions over F[x], read off the equation
    closure.py          its integral closure, at the singular points and at infinity, with a reduced basis
    function_field.py   the closed model with its places, their order, and power series there
    spaces.py           Riemann-Roch spaces, from the poles that they allow
    base_ring.py        the functions with poles at one rational place: the tables that the rest of geometry/ works from

The model is the ring with its table of products, and its rank is the number of its basis elements: the degree in y.
Here x is the variable that the ring is written over. It is the y of the equation if that makes the rank smaller.
"""
