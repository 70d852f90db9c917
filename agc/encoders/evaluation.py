"""Encoders that take the message as a function on the curve.

A function is a sum over the classes l of a basis element times a polynomial in x. Each polynomial is
evaluated once a fibre. `evaluation` reads the message as coefficients, in rising pole order. `fast` is
the encoder of Matsumoto, Oishi and Sakaniwa, "Fast Encoding of Algebraic Geometry Codes", equation 2:
it reads the message, class by class, as each polynomial's values on the first fibres.
"""

import numpy as np

from agc.algebra.matrices import multiply
from agc.algebra.programs import Builder
from agc.encoders.fibres import add_points, extrapolation, fibres
from agc.geometry.modules import Module
from agc.support.lazy import Array


class Evaluation:
    def __init__(self, module: Module, message_orders: Array) -> None:
        self._module, self._orders = module, message_orders
        self._xs, points = fibres(module.xs)
        kinds = (np.unique((message_orders + module.floor) % module.gamma) - module.floor) % module.gamma
        self._places = [np.flatnonzero(message_orders % module.gamma == kind) for kind in kinds]
        self._powers = module.field.vandermonde(self._xs, max(map(len, self._places)))
        builder = Builder(module.field)
        components = builder.slots(len(kinds) * len(self._xs)).reshape(len(kinds), -1)
        inputs = self._fill(builder, components)
        word = builder.slots(len(module.xs))
        add_points(builder, module, components, kinds, points, word)
        self._program = builder.program(inputs, word)

    def _fill(self, builder: Builder, components: Array) -> Array:
        """Add the stages that evaluate the polynomials, and return the slots of the message."""
        message = builder.slots(len(self._orders))
        for component, places in zip(components, self._places):
            builder.add(component, self._powers[: len(places)].T, message[places])
        return message

    def encode(self, messages: Array) -> Array:
        return self._program.rows(self._module.field, messages)

    def messages(self, words: Array) -> Array:
        newton = self._module.newton
        return newton.reduce(newton.interpolate(words)).take(self._orders, axis=1)


class Fast(Evaluation):
    def _fill(self, builder: Builder, components: Array) -> Array:
        for component, places in zip(components, self._places):
            count = len(places)
            builder.add(component[count:], extrapolation(self._module.field, self._xs, count), component[:count])
        return np.concatenate([component[: len(places)] for component, places in zip(components, self._places)])

    def messages(self, words: Array) -> Array:
        field, coefficients = self._module.field, super().messages(words)
        parts = [multiply(field, coefficients[:, places], self._powers[:, : len(places)]) for places in self._places]
        return np.concatenate(parts, axis=1)
