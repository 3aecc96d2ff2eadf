"""Which of a file's blocks make up the study, by their ids and pointers."""

from typing import NamedTuple

from evprop.deck.blocks.base import suggest
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.syntax.parser import ParsedBlock
from evprop.deck.dakota.syntax.tokens import Mistake


class WiredStudy(NamedTuple):
    environment: Entry | None
    method: Entry
    model: Entry | None
    variables: Entry
    interface: Entry
    responses: Entry
    inner: "WiredStudy | None" = None  # of a nested model, whose interface is also that of the outer study

    @property
    def blocks(self) -> list[Entry]:
        own = [block for block in self if isinstance(block, Entry)]
        return list(dict.fromkeys([*own, *(self.inner.blocks if self.inner else ())]))


def wire(blocks: list[ParsedBlock], draft: Draft) -> WiredStudy | None:
    """None if a block that it needs is missing or has problems, which are then in the draft."""
    wiring = _Wiring(blocks, draft)
    environment = wiring.environment()
    method = wiring.method(environment and environment.get("top_method_pointer"))
    study = wiring.study(environment, method, outermost=True)
    if idle := [f"{b.root.name} (line {b.root.position.line})" for b in blocks if b not in wiring.taken]:
        draft.notes.append(f"Blocks that this study does not use: {', '.join(idle)}.")
    return None if draft.problems else study


class _Wiring:
    def __init__(self, blocks: list[ParsedBlock], draft: Draft) -> None:
        self._blocks, self._draft = blocks, draft
        self.taken: list[ParsedBlock] = []

    def of(self, name: str) -> list[ParsedBlock]:
        return [block for block in self._blocks if block.root.name == name]

    def study(self, environment: Entry | None, method: Entry, outermost: bool) -> WiredStudy | None:
        pointer = method.get("model_pointer")
        model = self.find("model", pointer) if pointer or self.of("model") else None
        if model and self.taken[-1].problems:  # its pointers may mean something else
            return None
        found, inner = {}, None
        if model and (kind := model.one_of("single", "nested")) and kind.name == "nested":
            if not outermost:
                raise kind.mistake("the inner method needs a 'single' model; name one with its model_pointer")
            inner = self.study(None, self.find("method", model.need("sub_method_pointer")), outermost=False)
            if inner is None:
                return None
            found["interface"] = inner.interface
        elif model and (mapping := next((e for e in model.children.values() if e.name.endswith("mapping")), None)):
            raise mapping.mistake(f"'{mapping.name}' belongs to a nested model; add 'nested'")
        for name in ("variables", "interface", "responses"):
            with self._draft.part():
                found[name] = found.get(name) or self.find(name, model and model.get(f"{name}_pointer"))
        return None if self._draft.problems else WiredStudy(environment, method, model, **found, inner=inner)

    def environment(self) -> Entry | None:
        blocks = self.of("environment")
        if len(blocks) > 1:
            raise blocks[1].root.mistake("a file has one environment block; join the two")
        return self._take(blocks[0]) if blocks else None

    def method(self, pointer: Entry | None) -> Entry:
        blocks = self.of("method")
        if pointer or len(blocks) < 2:
            return self.find("method", pointer)
        called = {
            item.value
            for block in self._blocks
            for phrase in block.phrases
            if "method_pointer" in phrase.word or phrase.word.startswith("sub_m")
            for item in phrase.items
        }
        tops = [block for block in blocks if _id(block) not in called]
        if len(tops) != 1:
            repair = "give one an id_method, and name it with top_method_pointer in the environment block"
            raise blocks[1].root.mistake(f"there are several methods; {repair}")
        return self._take(tops[0])

    def find(self, name: str, pointer: Entry | None) -> Entry:
        """Without a pointer Dakota takes the first block that has no id, or else the last."""
        blocks = self.of(name)
        wanted = pointer.value if pointer and pointer.values else ""
        matches = [block for block in blocks if _id(block) == wanted]
        if pointer and wanted:
            if not matches:
                ids = [_id(block) for block in blocks if _id(block)]
                repair = suggest(wanted, ids) if ids else "add it, or remove the pointer"
                raise pointer.mistake(f"no {name} block has id_{name} '{wanted}'; {repair}", 0)
            if len(matches) > 1:
                raise matches[1].root.mistake(f"two {name} blocks have the id '{wanted}'; rename one")
            return self._take(matches[0])
        if not blocks:
            raise Mistake(f"there is no {name} block", None)
        chosen = matches[0] if matches else blocks[-1]
        if len(blocks) > 1 and len(matches) != 1:
            line = chosen.root.position.line
            self._draft.warnings.append(
                f"No pointer chooses among the {name} blocks; as in Dakota, the one on line {line} is used."
            )
        return self._take(chosen)

    def _take(self, block: ParsedBlock) -> Entry:
        self.taken.append(block)
        self._draft.problems += block.problems
        block.root.get(f"id_{block.root.name}")
        return block.root


def _id(block: ParsedBlock) -> str:
    entry = block.root.children.get(f"id_{block.root.name}")
    return entry.value if entry and entry.values else ""
