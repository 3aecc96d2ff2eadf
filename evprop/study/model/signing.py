"""What a deck's model depends on, by which its stored evaluations are recognised."""

import glob
import os
import shlex
from collections.abc import Iterator, Mapping

from evprop.deck.deck import Deck
from evprop.models import dependencies
from evprop.models.files import matches
from evprop.models.model import Model
from evprop.models.signature import Signature

# Keys that say how a model is run and what is kept of it, and cannot change a value.
_INCIDENTAL = {"directory_save", "directory_tag", "file_save", "file_tag", "vectorized", "wait_for", "wait_for_results"}


def sign_model(deck: Deck, model: Model) -> Signature:
    interface, kind = deck.interface, deck.interface.kind
    block = interface.function or getattr(interface, kind)
    if not isinstance(block, Mapping):
        block = block.model_dump(exclude={"function", "gradient"}, exclude_defaults=True, by_alias=True, warnings=False)
    settings = dict(_flattened(kind, block, keep_all=kind == "expression"))
    if deck.quantities.arrays:
        settings["the coordinates of the fields"] = deck.quantities.arrays
    signature = Signature(deck.folder.resolve(), {"the list of responses": model.responses, **settings})
    # A wildcard or a script may name the deck or its results, yet new levels must not refuse --resume.
    environment, tabular = deck.environment, deck.environment.tabular_data
    results = [
        *environment.output,
        environment.cells_file,
        environment.curves_file,
        tabular.tabular_data_file if tabular else None,
    ]
    for name in filter(None, [deck.path and deck.path.resolve(), *results]):
        signature.leave_out(signature.folder / name)
    for pattern in map(os.path.expanduser, interface.independent_of):
        for name in [pattern, *glob.glob(pattern, root_dir=signature.folder)]:
            signature.leave_out(signature.folder / name)
    model.sign(signature)
    if signature.obstacle and interface.store:
        raise deck.error((("interface", "store"), signature.obstacle))
    if interface.command:  # it runs elsewhere, so only whole paths can lead to more files
        run = interface.command.run
        for path in dependencies.whole_paths(run if isinstance(run, str) else shlex.join(run)):
            signature.add_program(path, "guessed")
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
