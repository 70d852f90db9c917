"""Which agc this is. The machines of a cluster are asked for it by name, since only equal code gives equal counts."""

from agc.support import fingerprints

FINGERPRINT = fingerprints.of_package()
