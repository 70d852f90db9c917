"""Lines as they arrive."""

from itertools import chain

import pytest

from agc.io import text
from agc.io.streams import Joined


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_reads_may_end_anywhere(monkeypatch, encoding):
    monkeypatch.setattr(text, "_READ_SIZE", 1)
    stream = Joined(iter(["one\r\ntwo é\r\rfour\n\nsix".encode(encoding)]))
    groups = text.line_groups(stream, 100, text.Pace())
    assert list(chain.from_iterable(groups)) == ["one", "two é", "", "four", "", "six"]
