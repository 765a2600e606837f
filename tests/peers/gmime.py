"""GMime's parser, which many mail programs use. The tests use it as a reader that is independent of ours."""

import ctypes
import functools
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from typing import Any, Iterator, NamedTuple


class Leaf(NamedTuple):
    type: str
    filename: str | None
    content: bytes


class _ByteArray(ctypes.Structure):
    _fields_ = [("data", c_void_p), ("size", ctypes.c_uint)]


@functools.cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL("libgmime-3.0.so.0")
    library.g_mime_init()
    return library


def _call(name: str, result: Any, *arguments: Any) -> Any:
    """A plain int among the arguments is a pointer."""
    function = _library()[name]
    function.restype = result
    return function(*(c_void_p(each) if isinstance(each, int) else each for each in arguments))


def _is(part: int, kind: str) -> bool:
    wanted = _call(f"g_mime_{kind}_get_type", c_size_t)
    return bool(_call("g_type_check_instance_is_a", c_int, part, c_size_t(wanted)))


def _content(part: int) -> bytes:
    wrapper = _call("g_mime_part_get_content", c_void_p, part)
    if not wrapper:
        return b""
    stream = _call("g_mime_stream_mem_new", c_void_p)
    _call("g_mime_data_wrapper_write_to_stream", c_size_t, wrapper, stream)
    array = _call("g_mime_stream_mem_get_byte_array", ctypes.POINTER(_ByteArray), stream).contents
    content = ctypes.string_at(array.data, array.size) if array.size else b""
    _call("g_object_unref", None, stream)
    return content


def _walk(part: int) -> Iterator[Leaf]:
    if _is(part, "multipart"):
        for index in range(_call("g_mime_multipart_get_count", c_int, part)):
            yield from _walk(_call("g_mime_multipart_get_part", c_void_p, part, c_int(index)))
    elif _is(part, "message_part"):
        if message := _call("g_mime_message_part_get_message", c_void_p, part):
            yield from _walk(_call("g_mime_message_get_mime_part", c_void_p, message))
    else:
        label = _call("g_mime_object_get_content_type", c_void_p, part)
        words = [_call(f"g_mime_content_type_get_media_{half}", c_char_p, label)
                 for half in ("type", "subtype")]
        name = _call("g_mime_part_get_filename", c_char_p, part)
        yield Leaf(b"/".join(words).decode().lower(), name and name.decode(errors="replace"), _content(part))


def leaves(entity: bytes) -> list[Leaf]:
    """What a reader gets from each leaf part of a message or an entity."""
    stream = _call("g_mime_stream_mem_new_with_buffer", c_void_p, entity, c_size_t(len(entity)))
    parser = _call("g_mime_parser_new_with_stream", c_void_p, stream)
    root = _call("g_mime_parser_construct_part", c_void_p, parser, None)
    assert root, "GMime finds no entity"
    found = list(_walk(root))
    for each in (root, parser, stream):
        _call("g_object_unref", None, each)
    return found
