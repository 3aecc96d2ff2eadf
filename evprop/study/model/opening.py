"""The deck's model behind an evaluator, with its workers, its store and its tabular file."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from evprop.deck.blocks.interface import Capture
from evprop.deck.deck import Deck
from evprop.evaluation.dispatch import Dispatcher, Policy
from evprop.evaluation.evaluator import Evaluator
from evprop.evaluation.pools import Inline, Pool, Serial, Threads
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Variable
from evprop.models import files
from evprop.models.dakota.tabular import Tabular
from evprop.models.errors import Failure, Fault, Misfit, ModelError, SetupError, Value, plural
from evprop.models.inputs import Floats, Inputs, Ints
from evprop.models.model import Job, Model, Outcome, Site
from evprop.models.python.crashes import crashes_told
from evprop.store import folders
from evprop.store.unasked import StoreIfSlow
from evprop.study.model.building import build_model, deck_file
from evprop.study.model.signing import sign_model
from evprop.study.model.storing import open_deck_store, to_resume
from evprop.study.options import Options

if TYPE_CHECKING:
    from evprop.store.store import Store

_TABULAR_ROWS = 4096  # turned into text at a time


def check_interface(deck: Deck, warn: Callable[[str], None] = lambda text: None) -> None:
    """Raises DeckError with everything that can be found wrong without an evaluation."""
    deck = deck.for_model
    for caution in build_model(deck, [item.variable for item in deck.inputs]).cautions:
        warn(caution)


@contextmanager
def open_evaluator(deck: Deck, variables: Sequence[Variable], options: Options, search_key: str) -> Iterator[Evaluator]:
    """However the block ends, no child process is left and every finished evaluation is in the store.

    Runs that share a `search_key` ask for the same points in the same order.
    """
    interface, warn = deck.interface, options.warn
    model = build_model(deck, variables)
    for caution in model.cautions:
        warn(caution)
    signature = sign_model(deck, model)
    fingerprint = signature.fingerprint
    resumed = to_resume(deck, model, signature, warn) if options.resume else None
    with ExitStack() as stack:
        pool = _pool(deck, model, options, stack)
        store = open_deck_store(deck, model, signature, search_key, resumed, warn, stack)
        if interface.external:
            folder = (
                store.folder if store and not isinstance(store, StoreIfSlow) else stack.enter_context(_scratch(deck))
            )
            concurrent = not isinstance(pool, Serial)
            keep = bool(interface.command and interface.command.directory_save)
            stack.enter_context(model.opened(Site(folder, interface.timeout, concurrent, keep), warn))
        on_rows = (
            stack.enter_context(open_tabular(deck, model.inputs, model.responses))
            if deck.environment.tabular_data
            else None
        )
        singly = interface.external or interface.recorded or interface.timeout is not None
        dispatcher = Dispatcher(model, pool, _policy(deck), store, warn, singly)
        stack.enter_context(_advice_on_interrupt(store))
        stack.callback(dispatcher.close)
        yield Evaluator(
            model,
            dispatcher,
            has_gradients=deck.responses.gradients == "analytic",
            budget=deck.method.max_function_evaluations,
            fingerprint=fingerprint,
            keeps="all" if interface.external and store else "recent" if interface.recorded else "wanted",
            on_evaluations=options.on_evaluations,
            on_rows=on_rows,
        )
        if interface.external and (edited := signature.edited()):
            warn(f"{', '.join(edited)} changed during the run, so the result may mix two versions of the model")


def try_once(deck: Deck) -> tuple[dict[str, Value], Outcome]:
    """One evaluation on this machine, at a typical point. It is not stored."""
    deck = deck.for_model
    variables = [item.variable for item in deck.inputs]
    model = build_model(deck, variables)
    point = np.array([[_typical(item) for item in deck.inputs]])
    inputs, job = model.inputs.rows(point)[0], Job(point, np.array([1]), deck.responses.gradients == "analytic")
    with ExitStack() as stack:
        if deck.interface.external:
            folders.make_home(home := folders.home(deck_file(deck)))
            files.remove(home / "check")
            stack.enter_context(
                model.opened(Site(home / "check", deck.interface.timeout, keep=True), lambda text: None)
            )
        result = _local_pool(deck, model, 1, stack).submit(job).result()
    fault = result if isinstance(result, Fault) else result.faults.get(0)
    if isinstance(result, Outcome) and not fault and np.isfinite(result.rows).all():
        return inputs, result
    fault = fault or model.not_finite(result.rows[0])  # type: ignore[union-attr]
    raise ModelError(Failure(inputs, fault.message, fault.directory, fault.output), "Nothing was stored.")


def _typical(item: Input) -> float:
    """A law's centre, as its slices all weigh the same; else the middle of the heaviest focal element."""
    heaviest = np.array([item.variable.mass.argmax()])
    return item.midpoint() if item.law else float(item.variable.place(heaviest, np.array([0.5]))[0])


def _policy(deck: Deck) -> Policy:
    capture, timeout = deck.interface.failure_capture, deck.interface.timeout
    if isinstance(capture, Capture):
        values, quantities = tuple(capture.recover or ()), deck.quantities
        if len(values) == len(quantities.whole):  # one number stands for all of a field
            values = tuple(x for name, x in zip(quantities.whole, values, strict=True) for _ in quantities.points(name))
        return Policy(capture.retry or 0, values or None, timeout)
    return Policy(0, (np.nan,) if capture == "ignorance" else None, timeout)


def _pool(deck: Deck, model: Model, options: Options, stack: ExitStack) -> Pool:
    interface = deck.interface
    jobs, queue = options.jobs or interface.evaluation_concurrency, interface.slurm or interface.pbs
    if not (options.scheduler or queue):
        return _local_pool(deck, model, jobs, stack)
    from evprop.evaluation.cluster import Cluster

    limit = jobs if options.jobs or jobs > 1 else None
    cluster = Cluster(model if interface.function is None else _isolated(deck, model), limit, options.warn)
    stack.callback(cluster.close)
    if options.scheduler:
        cluster.connect(options.scheduler)
    elif queue:
        folders.make_home(home := folders.home(deck_file(deck)))
        cluster.submit_jobs("slurm" if interface.slurm else "pbs", queue.model_dump(exclude_none=True), home / "jobs")
    return cluster


def _local_pool(deck: Deck, model: Model, jobs: int, stack: ExitStack) -> Pool:
    """A function runs in evprop's own process, where it costs least, unless the deck needs it kept apart."""
    interface = deck.interface
    apart = jobs > 1 or interface.timeout or interface.failure_capture != "abort"
    pool: Pool
    if interface.external:
        pool = Threads(model, jobs) if jobs > 1 else Serial(model)
    elif interface.function and (apart or (model.starts_programs and os.name == "posix")):
        pool = Threads(_isolated(deck, model), jobs)
    else:
        pool = Inline(model)
        stack.enter_context(crashes_told(pool.last_words))
    stack.callback(pool.close)
    return pool


def _isolated(deck: Deck, model: Model) -> Model:
    from evprop.models.python.workers import Isolated

    try:
        return Isolated(model, deck.interface.timeout)
    except Misfit as misfit:
        raise deck.error((("interface", "python"), misfit.problems[0][1])) from None


@contextmanager
def _scratch(deck: Deck) -> Iterator[Path]:
    folders.make_home(home := folders.home(deck_file(deck)))
    folder = Path(tempfile.mkdtemp(prefix="unrecorded-", dir=home))
    try:
        yield folder
    finally:
        with suppress(OSError):  # it holds the directories that were kept
            folder.rmdir()


@contextmanager
def _advice_on_interrupt(store: "Store | StoreIfSlow | None") -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interruption:
        if store and (store.finished or not isinstance(store, StoreIfSlow)):
            interruption.add_note(
                f"Stored so far: {plural(store.finished, 'evaluation')}. --resume continues from there."
            )
        raise


@contextmanager
def open_tabular(
    deck: Deck, inputs: Inputs, responses: Sequence[str]
) -> Iterator[Callable[[Ints, Floats, Floats], None]]:
    """Written batch by batch in the order of asking, so that it can be watched and does not depend on -j."""
    block = deck.environment.tabular_data
    assert block is not None
    layout = Tabular(deck.interface.id_interface, block.header, block.eval_id, block.interface_id)
    path, names = deck.folder.absolute() / block.tabular_data_file, [each.name for each in inputs.dakota_order]
    if deck.method.import_points_file and path.resolve() == (deck.folder / deck.method.import_points_file).resolve():
        raise deck.error(
            (("environment", "tabular_data"), f"this would overwrite {path.name}, which the method imports")
        )

    def write(text: str, mode: str) -> None:
        try:
            with path.open(mode, encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise SetupError(f"cannot write {path}: {error.strerror}") from None

    def on_rows(ids: Ints, points: Floats, values: Floats) -> None:
        for part in (slice(start, start + _TABULAR_ROWS) for start in range(0, len(ids), _TABULAR_ROWS)):
            rows = zip(ids[part].tolist(), inputs.rows(points[part]), values[part].tolist(), strict=True)
            write("".join(layout.row(i, [*(named[name] for name in names), *row]) for i, named, row in rows), "a")

    write(layout.heading([*names, *responses]), "w")
    yield on_rows
