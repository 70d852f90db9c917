"""What Python users touch. The names in `agc` come from here."""

from agc.api.codes import Code, code
from agc.codes.arrays import Result

__all__ = ["Code", "Result", "code"]
