"""The environment block."""

from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry

_COLUMNS = ("header", "eval_id", "interface_id")


def write_environment(block: Entry, draft: Draft) -> None:
    if tabular := block.get("tabular_data"):
        path = ("environment", "tabular_data")
        draft.put(path, {"tabular_data_file": "dakota_tabular.dat"}, tabular)
        draft.copy(path, tabular, "tabular_data_file")
        kept = annotations(tabular)
        for column in _COLUMNS:
            if column not in kept:
                draft.put((*path, column), False, tabular)
    if restart := block.get("read_restart"):
        restart.get("stop_restart")
        draft.warnings.append(
            f"read_restart: {restart.value} is not read, so its points are evaluated anew. To reuse them, convert it "
            "with `dakota_restart_util to_tabular` and name the table in import_build_points_file."
        )


def annotations(table: Entry) -> list[str]:
    """What a tabular file has beside its numbers."""
    layout = table.one_of("annotated", "custom_annotated", "freeform")
    if layout is None or layout.name == "annotated":
        return list(_COLUMNS)
    return [column for column in _COLUMNS if layout.get(column)]
