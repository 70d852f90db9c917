"""These are the calls of Windows that stand in for those of POSIX. Only agc.io imports them, and only on Windows.

Every file is opened so that it can be renamed and removed meanwhile, which Python's own `open` does not allow.
"""

from __future__ import annotations

import ctypes
import errno
import msvcrt
import os
import stat
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPVOID, WIN32_FIND_DATAW

assert sys.platform == "win32"  # which tells mypy too

# The names and numbers are those of the Windows SDK.
_GENERIC_READ, _GENERIC_WRITE, _DELETE, _READ_ATTRIBUTES, _WRITE_ATTRIBUTES = 1 << 31, 1 << 30, 1 << 16, 0x80, 0x100
_SHARE_READ_WRITE, _SHARE_ALL = 3, 7
_CREATE_NEW, _OPEN_EXISTING, _OPEN_ALWAYS = 1, 3, 4
_BACKUP_SEMANTICS, _OPEN_REPARSE_POINT = 0x2000000, 0x200000  # the first opens directories too
_BASIC_INFO, _DISPOSITION_INFO, _DISPOSITION_INFO_EX, _RENAME_INFO_EX = 0, 4, 21, 22
_POSIX_DELETE, _POSIX_REPLACE = 0x13, 0x43  # at once, even if the file is open or read-only
_FAIL_IMMEDIATELY, _EXCLUSIVE_LOCK = 1, 2
_NAME_SURROGATE = 0x20000000  # in the tag of a reparse point that stands for another name
_VIRTUAL_TERMINAL_PROCESSING = 4
_INVALID_HANDLE, _INVALID_ATTRIBUTES = HANDLE(-1).value, 0xFFFFFFFF
_ERROR_LOCK_VIOLATION, _ERROR_HANDLE_EOF = 33, 38
_CANNOT_FLUSH = (1, 50, 87)  # INVALID_FUNCTION, NOT_SUPPORTED, INVALID_PARAMETER
# CRC, SECTOR_NOT_FOUND, READ_FAULT, DATA_CHECKSUM_ERROR, DEVICE_HARDWARE_ERROR and IO_DEVICE
_MEDIUM_ERRORS = (23, 27, 30, 323, 483, 1117)

_TICK = 100  # nanoseconds
_TICKS_BEFORE_1970 = 116_444_736_000_000_000
_LARGEST_TRANSFER = 1 << 24
_LOCKED_BYTE = 1 << 62  # a lock keeps others from the bytes that it covers, so it lies where no file has any
_SECONDS_BETWEEN_TRIES = 0.1

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)


def _function(name: str, result: type, *arguments: type) -> Callable[..., int]:
    function = getattr(_kernel, name)
    function.restype, function.argtypes = result, arguments
    return function


_CreateFile = _function("CreateFileW", HANDLE, LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE)
_ReOpenFile = _function("ReOpenFile", HANDLE, HANDLE, DWORD, DWORD, DWORD)
_ReadFile = _function("ReadFile", BOOL, HANDLE, LPVOID, DWORD, LPVOID, LPVOID)
_WriteFile = _function("WriteFile", BOOL, HANDLE, LPVOID, DWORD, LPVOID, LPVOID)
_FlushFileBuffers = _function("FlushFileBuffers", BOOL, HANDLE)
_GetFileAttributes = _function("GetFileAttributesW", DWORD, LPCWSTR)
_FindFirstFile = _function("FindFirstFileW", HANDLE, LPCWSTR, LPVOID)
_FindClose = _function("FindClose", BOOL, HANDLE)
_SetFileInformation = _function("SetFileInformationByHandle", BOOL, HANDLE, ctypes.c_int, LPVOID, DWORD)
_SetFileTime = _function("SetFileTime", BOOL, HANDLE, LPVOID, LPVOID, LPVOID)
_LockFileEx = _function("LockFileEx", BOOL, HANDLE, DWORD, DWORD, DWORD, DWORD, LPVOID)
_PeekNamedPipe = _function("PeekNamedPipe", BOOL, HANDLE, LPVOID, DWORD, LPVOID, LPVOID, LPVOID)
_GetConsoleMode = _function("GetConsoleMode", BOOL, HANDLE, LPVOID)
_SetConsoleMode = _function("SetConsoleMode", BOOL, HANDLE, DWORD)
_handle = msvcrt.get_osfhandle


class _Overlapped(ctypes.Structure):
    _fields_ = (("status", LPVOID), ("count", LPVOID), ("position", ctypes.c_uint64), ("event", HANDLE))


def _last_error(path: str | None = None) -> OSError:
    number = ctypes.get_last_error()
    cause = ctypes.FormatError(number).rstrip(". ")
    if number in _MEDIUM_ERRORS:  # Python would take most of these for a lack of permission
        return OSError(errno.EIO, cause, path)
    return OSError(None, cause, path, number)


# Opening.


def long_path(path: str) -> str:
    """Return the form of a path that may have more than 260 characters, and that Windows takes literally."""
    path = os.path.abspath(path)
    if path.startswith(("\\\\?\\", "\\\\.\\")):
        return path
    return "\\\\?\\UNC" + path[1:] if path.startswith("\\\\") else "\\\\?\\" + path


def is_link(path: str) -> bool:
    """Return whether this leads elsewhere. Other reparse points are files that are compressed, or kept in a cloud."""
    attributes = _GetFileAttributes(long_path(path))
    if attributes == _INVALID_ATTRIBUTES or not attributes & stat.FILE_ATTRIBUTE_REPARSE_POINT:
        return False
    found = WIN32_FIND_DATAW()  # since os.lstat gives no tag for the others
    if (search := _FindFirstFile(long_path(path), ctypes.byref(found))) != _INVALID_HANDLE:
        _FindClose(search)
    tag = found.dwReserved0
    return tag == 0 or bool(tag & _NAME_SURROGATE)


def open_path(path: str, flags: int, follows: bool) -> int:
    """Open a file or a directory as `os.open` does. Of the flags, it knows the access, O_CREAT and O_EXCL."""
    access = _GENERIC_READ | (_GENERIC_WRITE if flags & (os.O_WRONLY | os.O_RDWR) else 0)
    creation = _CREATE_NEW if flags & os.O_EXCL else _OPEN_ALWAYS if flags & os.O_CREAT else _OPEN_EXISTING
    if follows:
        return _open(path, access, creation=creation, options=0)
    descriptor = _open(path, access, creation=creation)
    is_reparse_point = os.fstat(descriptor).st_file_attributes & stat.FILE_ATTRIBUTE_REPARSE_POINT
    if not is_reparse_point and not is_link(path):
        return descriptor
    os.close(descriptor)
    _refuse_link(path)
    return _open(path, access, options=0)  # only its driver has the content


@contextmanager
def holding_folder(path: str) -> Iterator[None]:
    """Keep a directory from being renamed or removed, and so from making way for a link."""
    descriptor = _open(path, _GENERIC_READ, _SHARE_READ_WRITE)
    try:
        yield
    finally:
        os.close(descriptor)


def _refuse_link(path: str) -> None:
    if is_link(path):
        raise OSError(errno.ELOOP, "It is a link or a junction", path)


def _open(
    path: str,
    access: int,
    sharing: int = _SHARE_ALL,
    creation: int = _OPEN_EXISTING,
    options: int = _OPEN_REPARSE_POINT,
) -> int:
    handle = _CreateFile(long_path(path), access, sharing, None, creation, options | _BACKUP_SEMANTICS, None)
    return _descriptor_for(handle, path)


def _descriptor_for(handle: int, path: str | None = None) -> int:
    if handle == _INVALID_HANDLE:
        raise _last_error(path)
    return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)  # which is binary


@contextmanager
def _reopened(descriptor: int, access: int) -> Iterator[int]:
    again = _descriptor_for(_ReOpenFile(_handle(descriptor), access, _SHARE_ALL, _OPEN_REPARSE_POINT))
    try:
        yield again
    finally:
        os.close(again)


# Bytes. Each call carries its position, so threads may share a descriptor. Unlike pread, it moves the offset.


def read_at(descriptor: int, position: int, buffer: memoryview) -> int:
    size, count = min(buffer.nbytes, _LARGEST_TRANSFER), DWORD()
    target, place = (ctypes.c_char * size).from_buffer(buffer), _Overlapped(position=position)
    is_read = _ReadFile(_handle(descriptor), target, size, ctypes.byref(count), ctypes.byref(place))
    if not is_read and ctypes.get_last_error() != _ERROR_HANDLE_EOF:
        raise _last_error()
    return count.value


def write_at(descriptor: int, position: int, data: memoryview) -> int:
    piece, count, place = bytes(data[:_LARGEST_TRANSFER]), DWORD(), _Overlapped(position=position)
    if not _WriteFile(_handle(descriptor), piece, len(piece), ctypes.byref(count), ctypes.byref(place)):
        raise _last_error()
    return count.value


def sync(descriptor: int) -> None:
    """Wait until the disk has a file. Windows does that only for one that is open for writing."""
    try:
        _flush(descriptor)
    except PermissionError:
        if not stat.S_ISDIR(os.fstat(descriptor).st_mode):  # not every file system flushes a directory
            with _writable(descriptor), _reopened(descriptor, _GENERIC_WRITE) as writing:
                _flush(writing)


def _flush(descriptor: int) -> None:
    if not _FlushFileBuffers(_handle(descriptor)) and ctypes.get_last_error() not in _CANNOT_FLUSH:
        raise _last_error()


# Attributes.


def set_times(descriptor: int, accessed: int, modified: int) -> None:
    ticks = [each // _TICK + _TICKS_BEFORE_1970 for each in (accessed, modified)]
    if not all(0 < each < 1 << 63 for each in ticks):
        raise OverflowError(modified)
    if not _SetFileTime(_handle(descriptor), None, *(struct.pack("q", each) for each in ticks)):
        raise _last_error()


def set_read_only(descriptor: int, is_read_only: bool) -> None:
    """Set the one permission that a file has here. A directory is left alone, since there it means something else."""
    status = os.fstat(descriptor)
    attributes = status.st_file_attributes & ~stat.FILE_ATTRIBUTE_NORMAL
    if stat.S_ISDIR(status.st_mode) or is_read_only == bool(attributes & stat.FILE_ATTRIBUTE_READONLY):
        return
    attributes = attributes ^ stat.FILE_ATTRIBUTE_READONLY or stat.FILE_ATTRIBUTE_NORMAL
    information = struct.pack("32xI4x", attributes)  # after four times, which zeros leave as they are
    if not _inform(descriptor, _BASIC_INFO, information):
        with _reopened(descriptor, _WRITE_ATTRIBUTES) as again:
            if not _inform(again, _BASIC_INFO, information):
                raise _last_error()


@contextmanager
def _writable(descriptor: int) -> Iterator[None]:
    was_read_only = not os.fstat(descriptor).st_mode & stat.S_IWUSR
    set_read_only(descriptor, False)
    try:
        yield
    finally:
        if was_read_only:
            set_read_only(descriptor, True)


def _inform(descriptor: int, kind: int, information: bytes) -> bool:
    return bool(_SetFileInformation(_handle(descriptor), kind, information, len(information)))


# Names. NTFS on Windows 10 can do as POSIX does, and FAT, exFAT and most network drives cannot.


def remove(path: str) -> None:
    """Remove a file, even if it is open or read-only. Its other hard links stay read-only."""
    if os.path.isdir(path) and not is_link(path):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    descriptor = _open(path, _DELETE | _READ_ATTRIBUTES | _WRITE_ATTRIBUTES)
    try:
        if not _inform(descriptor, _DISPOSITION_INFO_EX, struct.pack("I", _POSIX_DELETE)):
            with _writable(descriptor):
                if not _inform(descriptor, _DISPOSITION_INFO, b"\1"):
                    raise _last_error(path)
    finally:
        os.close(descriptor)


def replace(path: str, new_path: str) -> None:
    """Rename a file, and replace any that has the new name, even if that is open or read-only."""
    name = long_path(new_path).encode("utf-16-le", "surrogatepass")
    descriptor = _open(path, _DELETE | _READ_ATTRIBUTES)
    try:
        if _inform(descriptor, _RENAME_INFO_EX, struct.pack("IPI", _POSIX_REPLACE, 0, len(name)) + name + bytes(4)):
            return
    finally:
        os.close(descriptor)
    try:
        os.replace(long_path(path), long_path(new_path))
    except PermissionError:
        if not os.path.isfile(long_path(new_path)):
            raise
        _replace_in_two_steps(long_path(path), long_path(new_path))


def _replace_in_two_steps(path: str, new_path: str) -> None:
    """Move the old file aside first. A kill in between leaves it under a name that its owner will recognise."""
    folder, leaf = os.path.split(new_path)
    aside = os.path.join(folder, f"{leaf[:200]}.{os.urandom(4).hex()}.old")
    os.rename(new_path, aside)
    try:
        os.rename(path, new_path)
    except OSError:
        os.rename(aside, new_path)
        raise
    with suppress(OSError):
        remove(aside)


# Locks.


def lock(descriptor: int, is_shared: bool, waits: bool, byte: int = _LOCKED_BYTE) -> bool:
    flags = _FAIL_IMMEDIATELY | (0 if is_shared else _EXCLUSIVE_LOCK)  # Ctrl-C cannot end a wait within Windows
    while not _LockFileEx(_handle(descriptor), flags, 0, 1, 0, ctypes.byref(_Overlapped(position=byte))):
        if ctypes.get_last_error() != _ERROR_LOCK_VIOLATION:
            return False
        if not waits:
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
        time.sleep(_SECONDS_BETWEEN_TRIES)
    return True


@contextmanager
def locked_folder(path: str, is_shared: bool, on_wait: Callable[[], object]) -> Iterator[None]:
    """Hold the lock of a directory. Windows locks only files, so one byte of an empty file stands for each."""
    from hashlib import blake2s

    digest = blake2s(os.fsencode(os.path.normcase(os.path.realpath(path))), digest_size=7).digest()
    descriptor = _open_lock_file()
    try:
        try:
            lock(descriptor, is_shared, False, int.from_bytes(digest))
        except BlockingIOError:
            on_wait()
            lock(descriptor, is_shared, True, int.from_bytes(digest))
        yield
    finally:
        os.close(descriptor)


def _open_lock_file() -> int:
    """Open the file that all users of this machine share, or failing that one of this user's own."""
    with suppress(KeyError, OSError):
        return _open(os.path.join(os.environ["PROGRAMDATA"], "agc.lock"), _GENERIC_READ, creation=_OPEN_ALWAYS)
    from tempfile import gettempdir

    return _open(os.path.join(gettempdir(), "agc.lock"), _GENERIC_READ, creation=_OPEN_ALWAYS)


# Pipes and consoles.


def is_empty_pipe(descriptor: int) -> bool:
    count = DWORD()
    return bool(_PeekNamedPipe(_handle(descriptor), None, 0, None, ctypes.byref(count), None)) and not count.value


def is_console(descriptor: int) -> bool:
    return bool(_GetConsoleMode(_handle(descriptor), ctypes.byref(DWORD())))


def allow_escape_sequences(descriptor: int) -> None:
    mode = DWORD()
    if _GetConsoleMode(_handle(descriptor), ctypes.byref(mode)):
        _SetConsoleMode(_handle(descriptor), mode.value | _VIRTUAL_TERMINAL_PROCESSING)
