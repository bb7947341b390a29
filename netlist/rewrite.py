"""A netlist saved as its author wrote it, with only the changed values written anew."""

import os
import re

from ..elements.errors import muted, warn
from ..elements.files import PathLike, protect, write_text
from ..elements.record import Value
from ..elements.units import MANTISSA, parse_number
from .grammar import text
from .netlist import Netlist, Origin


def save(net: Netlist, path: PathLike, overwrite: bool) -> None:
    origin = net.origin
    if origin and not overwrite:
        protect(path, origin.files)
    if not origin or origin.params.keys() != net.params.keys() or origin.content != net._content:
        write_text(path, str(net))
        return
    write_text(path, _rewritten(net, origin), origin.text.encoding)
    named = [file for file in origin.files if file != origin.name]
    if named and os.path.dirname(os.path.abspath(path)) != os.path.dirname(os.path.abspath(origin.name)):
        warn(
            f"{os.fspath(path)} is in another folder than the original, "
            f"so relative paths in it, such as that of {named[0]}, need mending"
        )


def _rewritten(net: Netlist, origin: Origin) -> str:
    source = origin.text.text
    newline = match[0] if (match := re.search(r"\r\n|\r|\n", source)) else "\n"
    edits = []
    for name, value in net.params.items():
        if value == origin.params[name]:
            continue
        if name in origin.spans:
            start, stop = origin.spans[name]
            edits.append((start, stop, _like(source[start:stop], value)))
        else:  # it is defined in an included file, which is left alone
            before = "" if source[: origin.end].endswith(("\n", "\r")) else newline
            edits.append((origin.end, origin.end, f"{before}.param {name}={text(value, str)}{newline}"))
    for start, stop, new in sorted(edits, reverse=True):
        source = source[:start] + new + source[stop:]
    return source


def _like(old: str, value: Value) -> str:
    """The value in the unit that the old one had."""
    match = re.fullmatch(rf"[+-]?{MANTISSA}([^\W\d_]+)", old)
    with muted():
        scale = parse_number("1" + match[1]) if match else None
    return f"{value / scale:.13g}{match[1]}" if match and scale and isinstance(value, float) else text(value, str)
