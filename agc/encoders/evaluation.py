"""Encoders that take the message as a function on the curve, and give its values as the word.

The function is a sum of components: for each class l, a polynomial in x times the basis element b_l. So a word takes
two stages. Each polynomial is evaluated once a fibre, and then each point sums the components (see fibres.py). The
two encoders differ in the first stage only.
"""

from __future__ import annotations

import numpy as np

from agc.algebra.matrices import multiply
from agc.algebra.programs import Builder
from agc.encoders.fibres import add_values_at_points, extrapolation, fibres_of
from agc.geometry.modules import Module
from agc.support.arrays import Integers, Words


class Evaluation:
    """The message holds the coefficients of the monomials of `message_orders`, which rise."""

    def __init__(self, module: Module, message_orders: Integers) -> None:
        self._module = module
        self._message_orders = message_orders
        self._fibres = fibres_of(module.xs)
        gamma = module.gamma
        fibre_count = len(self._fibres.values)

        # There is a component for each class that the message uses. They are ordered by the class of their true pole
        # orders, not of their indices. The fast encoder's messages follow that order, so stored data depends on it.
        true_classes = np.unique((message_orders + module.floor) % gamma)
        classes = (true_classes - module.floor) % gamma
        # For each component, where its polynomial's coefficients are among the `message_orders`.
        self._terms = [np.flatnonzero(message_orders % gamma == residue) for residue in classes]
        self._powers_of_x = module.field.vandermonde(self._fibres.values, max(map(len, self._terms)))  # [e, fibre]

        builder = Builder(module.field)
        components = builder.slots(len(classes) * fibre_count).reshape(len(classes), fibre_count)
        message = self._add_polynomial_values(builder, components)
        word = builder.slots(len(module.xs))
        add_values_at_points(builder, module.values[classes], components, self._fibres.positions, word)
        self._program = builder.program(message, word)

    def _add_polynomial_values(self, builder: Builder, components: Integers) -> Integers:
        """Add the stages that fill the slots components[l, fibre], and return the slots of the message."""
        message = builder.slots(len(self._message_orders))
        for component, terms in zip(components, self._terms):
            builder.add(component, self._powers_of_x[: len(terms)].T, message[terms])
        return message

    def encode(self, messages: Words) -> Words:
        """A codeword of n symbols for each row of k."""
        return self._program.rows(self._module.field, messages)

    def messages(self, words: Words) -> Words:
        """The message of each codeword, by interpolation."""
        newton = self._module.newton
        functions = newton.reduce(newton.interpolate(words))
        return functions.take(self._message_orders, axis=1)


class Fast(Evaluation):
    """Matsumoto, Oishi and Sakaniwa, "Fast Encoding of Algebraic Geometry Codes", equation 2.

    The message holds, component by component, each polynomial's values on the first fibres, as many as it has
    coefficients. Those values then cost nothing.
    """

    def _add_polynomial_values(self, builder: Builder, components: Integers) -> Integers:
        message = []
        for component, terms in zip(components, self._terms):
            count = len(terms)
            given = component[:count]
            builder.add(component[count:], extrapolation(self._module.field, self._fibres.values, count), given)
            message.append(given)
        return np.concatenate(message)

    def messages(self, words: Words) -> Words:
        field = self._module.field
        coefficients = super().messages(words)
        values = [multiply(field, coefficients[:, terms], self._powers_of_x[:, : len(terms)]) for terms in self._terms]
        return np.concatenate(values, axis=1)
