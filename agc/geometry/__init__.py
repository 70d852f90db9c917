"""From a curve and a divisor to tables: rings, modules, places and pole orders.

The words used throughout:

- The base point Q is a rational point, usually at infinity. The order of a function is the order of its pole there.
- The ring R holds the functions with no pole but Q. Of these, x has the least positive order, gamma.
- A class is a class of orders mod gamma. y_i is the function of R with the least order in class i.
- The module M of a divisor G is the union of L(G + s Q) over all s. Codewords are the values of its functions.
- A fibre is the set of points that share a value of x.
- eta is the basis of those functions in M that vanish at every evaluation point.

Start with based.py (what a curve supplies) and modules.py (how functions are stored). ring.py builds R,
reduction.py turns R into M by steps.py, and differentials.py turns M into the module of the dual code.
generators.py writes the bases of both as functions, and riemann_roch.py gives users the spaces within M.
valuations.py finds the zeros and poles of any function.
"""
