"""From a curve and a divisor to tables: rings, modules, places and pole orders."""
