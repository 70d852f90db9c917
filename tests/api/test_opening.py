"""A container as a file object."""

import errno
import io
import itertools
import sys
import tarfile
import tracemalloc
import zipfile
from types import SimpleNamespace

import pytest
from helpers import pack, random_bytes, run_program, unpack

import agc
from tests.formats.container.conftest import small_frames as small_frames
from tests.formats.container.damage import overwritten


def read_until_lost(container):
    """What the reads hand out, and the error that ends them, if any."""
    data = bytearray()
    with agc.open(io.BytesIO(container)) as file:
        try:
            while piece := file.read1(30_000):
                data += piece
        except agc.DataLost as error:
            with pytest.raises(agc.DataLost):  # and never a seeming end
                file.read()
            return data, error
    return data, None


def test_written_in_pieces_it_is_the_usual_container(small_frames):
    data, _ = small_frames
    length = len(data) // 5 - 20
    for size in (0, 1, length, 2 * length - 1, 2 * length, len(data)):
        for step in (7001, len(data)):
            target = io.BytesIO()
            with agc.open(target, "wb") as file:
                for start in range(0, size, step):
                    file.write(data[start : min(start + step, size)])
                assert file.tell() == size
            assert target.getvalue() == agc.encode(data[:size])


def test_reads_and_seeks(small_frames, tmp_path):
    data, frames = small_frames
    (tmp_path / "a.agc").write_bytes(overwritten(b"".join(frames), 100_000, bytes(3000)))
    with agc.open(tmp_path / "a.agc") as file:
        assert file.read(10) == data[:10]
        assert file.seek(200_000) == 200_000 and file.read(100_000) == data[200_000:300_000]
        assert file.seek(-5, io.SEEK_END) == len(data) - 5 and file.read() == data[-5:]
        assert file.seek(0) == 0 and file.read() == data and file.read() == b""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text(tmp_path, encoding):
    with agc.open(tmp_path / "a.agc", "xt", encoding=encoding, newline="\r\n", code="ccsds") as file:
        file.write("één\ntwee\n")
    assert agc.decode((tmp_path / "a.agc").read_bytes()) == "één\r\ntwee\r\n".encode(encoding)
    with agc.open(str(tmp_path / "a.agc"), "rt", encoding=encoding) as file:
        assert list(file) == ["één\n", "twee\n"]


def test_tar_archive_inside(tmp_path):
    (tmp_path / "a").write_bytes(b"content")
    with agc.open(tmp_path / "a.agc", "w") as file, tarfile.open(fileobj=file, mode="w") as archive:
        archive.add(tmp_path / "a", "a")
    with agc.open(tmp_path / "a.agc", "r") as file, tarfile.open(fileobj=file) as archive:
        assert archive.extractfile("a").read() == b"content"


def test_zip_archive_inside(tmp_path):
    with agc.open(tmp_path / "a.agc", "w") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a", "content")
    with agc.open(tmp_path / "a.agc", "r") as file, zipfile.ZipFile(file) as archive:
        assert archive.read("a") == b"content"


def test_objects_that_only_read_or_write_a_little_at_a_time():
    target = io.BytesIO()

    class Slow(io.RawIOBase):
        def write(self, data):
            return target.write(data[:100])

    with agc.open(Slow(), "wb") as file:
        file.write(b"some data")
    target.seek(0)
    assert agc.open(SimpleNamespace(read=lambda size: target.read(min(size, 100)))).read() == b"some data"


def test_reads_stop_at_the_first_lost_byte(small_frames):
    data, frames = small_frames
    container = overwritten(b"".join(frames), 2 * len(frames[0]) + 20_000, bytes(30_000))
    output, error = read_until_lost(container)
    assert error.lost == unpack(container)[1].lost and output == data[: error.lost[0][0]]


@pytest.mark.parametrize("order", ["1234", "0134", "0123", "011234", "02134", "10234", "01243", "0123401234"])
def test_frames_that_are_missing_or_out_of_order(small_frames, order):
    data, frames = small_frames
    output, error = read_until_lost(b"".join(frames[int(index)] for index in order))
    assert error and data.startswith(output)


@pytest.mark.parametrize("index", [1, 2, 3, 4])
def test_frame_of_another_version_is_never_handed_out(small_frames, index):
    data, frames = small_frames
    other = pack(data[:100_000] + random_bytes(len(data) - 100_000, seed=1))
    output, error = read_until_lost(b"".join([*frames[:index], other[index], *frames[index + 1 :]]))
    assert error and data.startswith(output)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_right_data_under_older_headers(small_frames, count):
    data = small_frames[0] * 2
    frames = pack(data)
    frames[3 : 3 + count] = pack(overwritten(data, 100_000, b"older"))[3 : 3 + count]
    output, error = read_until_lost(b"".join(frames))
    assert data.startswith(output) and (output == data) == (error is None) == (count < 3)


@pytest.mark.parametrize("mode", ["wb", "wt"])
@pytest.mark.parametrize("size", [0, 5, 200_000])
def test_exception_leaves_what_was_written_but_no_complete_container(small_frames, tmp_path, mode, size):
    with pytest.raises(KeyboardInterrupt), agc.open(tmp_path / "a.agc", mode) as file:
        file.write("x" * size if mode == "wt" else b"x" * size)
        raise KeyboardInterrupt
    with pytest.raises(agc.DataLost) as caught:
        agc.decode((tmp_path / "a.agc").read_bytes())
    assert file.closed and (caught.value.partial, caught.value.lost) == (b"x" * size, [(size, None)])


def test_failed_write_is_not_forgotten(small_frames):
    def write(data):
        raise OSError(errno.ENOSPC, "full")

    target = SimpleNamespace(write=write)
    file = agc.open(target, "wb")
    with pytest.raises(OSError, match="full"):
        file.write(small_frames[0])
    target.write = lambda data: pytest.fail("there is a gap before this")
    for call in (lambda: file.write(b"more"), file.close):
        with pytest.raises(agc.AgcError, match="earlier write failed"):
            call()
    assert file.closed


def test_interrupted_read_is_not_taken_for_the_end():
    def read(size):
        raise KeyboardInterrupt

    file = agc.open(SimpleNamespace(read=read))
    with pytest.raises(KeyboardInterrupt):
        file.read()
    with pytest.raises(agc.AgcError, match="interrupted"):
        file.read()


def test_writing_holds_few_frames(small_frames):
    data, _ = small_frames
    with agc.open(SimpleNamespace(write=len), "wb") as file:
        file.write(data)
        tracemalloc.start()
        file.writelines(itertools.repeat(data, 10))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 3 * len(data)


def test_file_that_is_never_closed_is_completed_at_exit(tmp_path):
    run_program([sys.executable, "-c", "import agc; file = agc.open('a.agc', 'wt'); file.write('kept')"], tmp_path)
    assert agc.decode((tmp_path / "a.agc").read_bytes()) == b"kept"


@pytest.mark.parametrize(
    ("mode", "options", "error"),
    [
        ("ab", {}, agc.AgcError),
        ("w+", {}, agc.AgcError),
        ("wb", {"code": "nonsense"}, agc.AgcError),
        ("wb", {"progress": True}, TypeError),
        ("wb", {"encoding": "utf-8"}, agc.AgcError),
        ("wt", {"encoding": "nonsense"}, LookupError),
        ("rb", {"overhead": 0.1}, agc.AgcError),
        ("xb", {}, FileExistsError),
    ],
)
def test_refusal_leaves_the_file_alone(tmp_path, mode, options, error):
    (tmp_path / "a.agc").write_bytes(b"precious")
    with pytest.raises(error):
        agc.open(tmp_path / "a.agc", mode, **options)
    assert (tmp_path / "a.agc").read_bytes() == b"precious"


@pytest.mark.parametrize(("file", "words"), [(io.StringIO(), "for text"), (3, "a path"), (io.BytesIO(b"x"), "not an")])
def test_what_is_no_container(file, words):
    with pytest.raises(agc.AgcError, match=words):
        agc.open(file).read()
