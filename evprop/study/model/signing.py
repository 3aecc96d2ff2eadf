"""What a deck's model depends on, by which its stored evaluations are recognised."""

from collections.abc import Iterator, Mapping

from evprop.deck.deck import Deck
from evprop.models.errors import Misfit
from evprop.models.files import matches
from evprop.models.model import Model
from evprop.models.signature import Signature

# Keys that say how a model is run and what is kept of it, and cannot change a value.
_INCIDENTAL = {"directory_save", "directory_tag", "file_save", "file_tag", "vectorized"}


def sign_model(deck: Deck, model: Model) -> Signature:
    interface, kind = deck.interface, deck.interface.kind
    block = interface.function or getattr(interface, kind)
    if not isinstance(block, Mapping):
        block = block.model_dump(exclude={"function", "gradient"}, exclude_defaults=True, by_alias=True, warnings=False)
    settings = dict(_flattened(kind, block, keep_all=kind == "expression"))
    signature = Signature(
        deck.folder.resolve(), {"the list of responses": model.responses, **settings}, interface.recorded
    )
    try:
        model.sign(signature)
    except Misfit as misfit:
        raise deck.error((("interface", "store"), misfit.problems[0][1])) from None
    if deck.path:  # a wildcard or a script's comment may name it, yet new levels must not refuse --resume
        signature.leave_out(deck.path.resolve())
    for path in matches(interface.depends_on, signature.folder):
        signature.add_program(path)
    return signature


def _flattened(path: str, value: object, *, keep_all: bool) -> Iterator[tuple[str, object]]:
    if not (isinstance(value, Mapping) and path.count(".") < 2 and not path.endswith(".responses")):
        yield path, value
        return
    for key, below in value.items():
        if keep_all or key not in _INCIDENTAL:
            yield from _flattened(f"{path}.{key}", below, keep_all=keep_all)
