"""The interface block."""

import math
import os
import re
from contextlib import suppress

from evprop.deck.dakota.blocks.direct import formulas
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.variables.declared import Declared

_AT = ("interface",)
_FILTERS = ("input_filter", "output_filter")
_PLACEHOLDER = re.compile(r"\{(PARAMETERS|RESULTS)\}")
_VARIABLE = re.compile("DAKOTA_(PARAMETERS|RESULTS)_FILE")
_LONGEST_SCRIPT = 1_000_000  # characters; a longer file is a compiled program


def write_interface(block: Entry, variables: list[Declared], responses: list[str], draft: Draft, ordered: bool) -> None:
    """`ordered`: whether the deck's kinds of variable already give the order of `variables`."""
    kind = block.one_of("fork", "system", "direct", "python")
    if kind is None:
        raise block.mistake("the interface block needs one of fork, system, python, direct")
    drivers = block.need("analysis_drivers")
    if kind.name in ("fork", "system"):
        _write_programs(block, kind, draft)
    else:
        if len(drivers.values) > 1:
            raise drivers.mistake(f"several analysis_drivers are supported with fork and system, not {kind.name}", 1)
        for entry in filter(None, map(block.get, _FILTERS)):
            raise entry.mistake(f"'{entry.name}' is supported with fork and system, not {kind.name}")
        if kind.name == "direct":
            draft.put((*_AT, "expression"), formulas(drivers, variables, responses), drivers)
        else:
            _write_function(block, drivers, draft)
    if kind.name != "direct":
        _write_scheduling(block, draft)
        if not ordered:
            draft.put((*_AT, "variable_order"), [variable.name for variable in variables], kind)
    _write_capture(block, draft)
    if "environment" in draft.data and (name := block.get("id_interface")) and name.value.strip():
        draft.copy(_AT, block, "id_interface")


def _write_programs(block: Entry, kind: Entry, draft: Draft) -> None:
    path = (*_AT, kind.name)
    draft.put(path, {}, kind)
    draft.copy(path, block, "analysis_drivers", "analysis_components", *_FILTERS, "parameters_file", "results_file")
    for key in ("parameters_format", "results_format"):
        if (chosen := block.choice(key)) and chosen.name != "standard":
            draft.put((*path, key), chosen.name, chosen)
    draft.copy(path, block, "labeled", "verbatim", "file_tag", "file_save")
    concurrency = (asynchronous := block.get("asynchronous")) and asynchronous.get("evaluation_concurrency")
    if concurrency and concurrency.value > 1 and not block.get("work_directory") and _learns_file_names(block):
        # Dakota turns tags on here, and drivers name their own scratch files after them.
        draft.put((*path, "file_tag"), True, concurrency)
    if kind.name == "system" and asynchronous and not (concurrency and concurrency.value == 1):
        # Dakota then watches for the results file, so a driver may submit a job and return.
        draft.put((*path, "wait_for_results"), True, asynchronous)
    if directory := block.get("work_directory"):
        draft.put((*path, directory.name), {}, directory)
        draft.copy((*path, directory.name), directory, *(option.name for option in directory.keyword.children))
    if block.get("allow_existing_results"):
        draft.warnings.append(
            "allow_existing_results: an old results file is deleted all the same, as it may be for another point. "
            "Use --resume to continue a run."
        )


def _learns_file_names(block: Entry) -> bool:
    """A verbatim driver that has the names written into it would not find them with tags."""
    if not block.get("verbatim"):
        return True
    lines = [line for entry in filter(None, map(block.get, ("analysis_drivers", *_FILTERS))) for line in entry.values]
    scripts = []
    for word in re.findall(r"[^\s'\";|&]+", " ".join(lines)):
        with suppress(OSError, ValueError):
            if os.path.isfile(word):
                with open(word, errors="replace") as script:
                    scripts.append(script.read(_LONGEST_SCRIPT))
    return any(map(_PLACEHOLDER.search, lines)) or any(map(_VARIABLE.search, [*lines, *scripts]))


def _write_function(block: Entry, driver: Entry, draft: Draft) -> None:
    path = (*_AT, "python")
    module, _, function = driver.value.strip().rpartition(":" if ":" in driver.value else ".")
    if not module:
        raise driver.mistake("a python driver is written 'module.function' or 'package.module:function'", 0)
    draft.put((*path, "function"), f"{module}:{function}", driver)
    draft.put((*path, "style"), "dakota", driver)
    draft.copy(path, block, "numpy", "analysis_components")


def _write_capture(block: Entry, draft: Draft) -> None:
    path, action = (*_AT, "failure_capture"), block.choice("failure_capture")
    if action is None or action.name == "abort":
        return
    if all(map(math.isnan, action.values)):
        draft.put(path, "ignorance", action)
        draft.notes.append("recover NaN: a cell in which an evaluation fails counts as unbounded.")
    else:
        draft.copy(path, block.need("failure_capture"), action.name)


def _write_scheduling(block: Entry, draft: Draft) -> None:
    if batch := block.get("batch"):
        draft.put((*_AT, "batch"), {} if batch.children else True, batch)
        draft.copy((*_AT, "batch"), batch, "size")
    if asynchronous := block.get("asynchronous"):
        draft.copy(_AT, asynchronous, "evaluation_concurrency")
        if not asynchronous.children:
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            draft.put((*_AT, "evaluation_concurrency"), cores, asynchronous)
            draft.notes.append(f"asynchronous has no evaluation_concurrency, so it is one for each core: {cores}.")
