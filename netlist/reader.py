"""From text to a Netlist."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from ..elements import limits
from ..elements.coupling import Coupling
from ..elements.element import Element
from ..elements.errors import CouplineError, Place, excerpt, located, muted, unknown, warn
from ..elements.files import PathLike, Text, plain, read_text
from ..elements.record import Record, Value
from .flatten import Scope
from .grammar import ANALYSES, DIRECTIVES
from .includes import Stream
from .lexer import Card, Fields
from .model_cards import read_model
from .netlist import Instance, Netlist, Origin, Subcircuit, node_name, parameter_values
from .section_cards import read_section
from .special_cards import NonlinearError, read_element

_STEERING = (
    *(".option", ".options", ".opt", ".print", ".plot", ".probe", ".save", ".meas", ".measure", ".op", ".dc", ".lin"),
    *(".net", ".noise", ".four", ".tf", ".pz", ".sens", ".disto", ".width", ".nodeset", ".backanno", ".protect"),
    *(".unprotect", ".prot", ".unprot"),
)
_UNHEEDED = (".temp", ".ic", ".step")
_KNOWN = (".param", ".model", ".section", ".subckt", ".ends", ".include", ".lib", ".global", ".title", ".end")


def read(path: PathLike) -> Netlist:
    """The netlist in a file. Files that it names are looked for from its folder."""
    return _read(read_text(path), os.fspath(path), [os.fspath(path)])


def parse(text: str) -> Netlist:
    """The netlist in a string. Files that it names are looked for from the working folder."""
    if not isinstance(text, str):
        raise CouplineError(f"cl.parse takes text, not a {type(text).__name__}; for a file, use cl.read")
    return _read(Text(text), "<netlist>", [])


@dataclass
class _Body:
    """A netlist or subcircuit that is still being read."""

    opened: list[str]
    elements: list[Element] = field(default_factory=list)
    params: dict[str, Value] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    models: dict[str, Record] = field(default_factory=dict)
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)
    directives: list[Record] = field(default_factory=list)
    global_nodes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    refusal: CouplineError | None = None

    def read(self, stream: Iterator[Card], opener: Card | None = None, depth: int = 0) -> None:
        for card in stream:
            head = card.head.lower()
            with located(card.place, card.head if head[0].isalpha() else ""):
                if head in (".ends", ".eom"):
                    if not opener:
                        raise CouplineError(".ends closes no .subckt; remove it")
                    return
                if head in (".subckt", ".macro"):
                    self.subcircuit(card, stream, depth + 1)
                elif head == ".section":
                    _define(self.models, "model", *read_section(card, stream))
                elif head[0] == ".":
                    self.command(head, card, nested=bool(opener))
                else:
                    self.element(card, nested=bool(opener))
        if opener:
            raise CouplineError(f"{' '.join(opener.text.split()[:2])} is not closed; add .ends", opener.place)

    def element(self, card: Card, nested: bool) -> None:
        try:
            self.elements += read_element(card, self.opened)
        except NonlinearError as error:
            if not nested:
                raise
            self.refusal = self.refusal or CouplineError(error.message, card.place)
        limits.ELEMENTS.enforce(len(self.elements))

    def subcircuit(self, card: Card, stream: Iterator[Card], depth: int) -> None:
        limits.DEPTH.enforce(depth)
        fields = Fields.of(re.sub(r"^([^=]*)", lambda m: re.sub("[()]", " ", m[0]), card.rest), card.place)
        if not fields.plain:
            raise CouplineError("missing its name; expected: .subckt name pins... [key=default ...]")
        name, *pins = fields.plain
        inner = _Body(self.opened)
        inner.parameters(fields)
        inner.read(stream, card, depth)
        _define(self.subcircuits, "subcircuit", name, Subcircuit(name, pins, inner.netlist(), inner.refusal))

    def command(self, head: str, card: Card, nested: bool) -> None:
        head = {".sp": ".ac", ".params": ".param", ".parameter": ".param", ".parameters": ".param"}.get(head, head)
        if head == ".param":
            fields = card.fields()
            if fields.plain or not fields.keyed:
                raise CouplineError(f"{excerpt(card.rest.strip())} defines nothing; expected: .param name=value")
            self.parameters(fields)
        elif head == ".model":
            _define(self.models, "model", *read_model(card, self.opened))
        elif head in (*ANALYSES, *DIRECTIVES) and nested:
            raise CouplineError(f"{head} stands inside a subcircuit; move it to the top level")
        elif head in ANALYSES:
            self.analysis(head, card)
        elif head in DIRECTIVES:
            self.directives.append(DIRECTIVES[head].read(card.fields()))
        elif head == ".global":
            self.global_nodes += card.rest.split()
        elif head == ".title":
            self.settings["title"] = card.rest.strip()
        elif head in _UNHEEDED or (head.startswith(".opt") and re.search(r"(?i)\b[rcg]shunt\b", card.rest)):
            warn(f"{excerpt(card.text.strip())} is not used, though it would change a SPICE result", card.place)
        elif head not in _STEERING:
            raise CouplineError(unknown("card", card.head, (*_KNOWN, *ANALYSES, *DIRECTIVES)))

    def analysis(self, head: str, card: Card) -> None:
        fields = card.fields()
        if head == ".tran" and fields.plain and fields.plain[-1].lower() == "uic":
            warn(f"{fields.plain.pop()} is not used: a transient starts from the steady state", card.place)
        setting = "sweep" if head == ".ac" else "tran"
        if setting in self.settings:
            warn(f"this {head} takes the place of the one at {self.settings[setting].place}", card.place)
        self.settings[setting] = ANALYSES[head].read(fields)

    def parameters(self, fields: Fields) -> None:
        for key in list(fields.keyed):
            word = fields.phrase(key)
            ((name, value),) = parameter_values({key: word.text}).items()
            if self.params.get(name, value) != value and self.places[name].file == fields.place.file:
                warn(f"parameter {name} was already defined at {self.places[name]}; this value holds", fields.place)
            self.params[name], self.places[name] = value, fields.place
            self.spans[name] = word.start, word.start + len(word.text)

    def netlist(self) -> Netlist:
        shared = ("models", "subcircuits", "directives", "global_nodes", "places")
        return Netlist(self.elements, self.params, **self.settings, **{name: getattr(self, name) for name in shared})


def _define(table: dict[str, Any], kind: str, name: str, value: Any) -> None:
    if table.setdefault(name.lower(), value) != value:
        raise CouplineError(f"duplicate {kind} name '{name}'; rename one of them")


def _read(source: Text, name: str, opened: list[str]) -> Netlist:
    text = plain(source.text)
    first_line = text.lstrip().partition("\n")[0].strip()
    stream = Stream(opened)
    found = stream.cards(source.text, name)
    first = next(found, None)
    body = _Body(opened)
    if first_line.startswith("*"):
        body.settings["title"] = first_line.strip("* ")
    top = Place(name, text[: len(text) - len(text.lstrip())].count("\n") + 1)
    if first and first.place == top and first.head[0] != "." and "\n" not in first.text:
        body.read(found)
        if _is_card(first, body.netlist()):
            with located(first.place, first.head):
                body.elements[:0] = read_element(first, opened)
        else:
            body.settings.setdefault("title", first_line)
    else:
        body.read(chain([first] if first else [], found))
    spans = {key: span for key, span in body.spans.items() if body.places[key].file == name}
    net, end = body.netlist(), len(text) if stream.end is None else stream.end
    net = replace(net, origin=Origin(name, source, tuple(opened), spans, end, body.params, net._content))
    net.circuit.graph  # noqa: B018 (compiling finds the faults that no single card shows)
    return net


def _is_card(card: Card, rest: Netlist) -> bool:
    """Whether the first line is a card. "Parallel coupled lines" reads as a port, so it must also fit the circuit."""
    known = {node_name(node) for element in rest.elements for node in element.nodes} | {"0"}
    typical = bool(re.fullmatch(r"[a-z]+\d+", card.head, re.IGNORECASE)) or "=" in card.text
    try:
        with muted():
            element = read_element(card, [])[0]
            scope = Scope(rest)
            scope.subcircuit(element) if isinstance(element, Instance) else scope.link(element)
    except CouplineError as error:
        joined = len(known & set(map(node_name, card.rest.split()[:3])))
        if typical and joined >= 2:
            return True  # a card with a fault, which is better reported than dropped
        if joined >= (1 if typical else 2):
            warn(f"this line is taken as the title, because it is no valid card: {error.message}", card.place)
        return False
    names = element.inductors if isinstance(element, Coupling) else element.nodes
    known = {other.name.lower() for other in rest.elements} if isinstance(element, Coupling) else known
    fits = [node_name(name) in known for name in names]
    if not rest.elements or all(fits) or (any(fits) and (typical or re.search(r"\d", card.rest))):
        return True
    if any(fits) or typical:
        warn(
            "this line is taken as the title, because it does not fit "
            "the circuit; put a title above it if it is a card",
            card.place,
        )
    return False
