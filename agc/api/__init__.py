"""Each job exists once, in this package. The commands call it, and the names in `agc` come from it.

codes        `agc.code`, for single words
parameters   the facts of `agc params` and `code.parameters`
curves       `agc.curve`, with its places and functions
points       the facts of `agc points`
codecs       `agc.codec`, for the frames of a device
devices      the options that describe those, and the built-in devices
identify     `agc.identify`
simulate     `agc.simulate`
containers   `agc.encode` and `agc.decode`
streams      `agc.open`
files        `agc.protect`, `agc.verify` and `agc.repair`
shards       `agc.shards`, for pieces in memory
shard_files  `agc.split`, `agc.join`, `agc.verify_shards` and `agc.repair_shards`
cache        the work of `agc cache`
arguments    the checks that these share
"""

from agc.api.codes import Code, code
from agc.codes.arrays import Result

__all__ = ["Code", "Result", "code"]
