"""The `environment` block."""

from evprop.deck.blocks.base import Block, OneOrMore
from evprop.deck.blocks.interface import TabularData


class Environment(Block):
    """What is written, beside the tables in the terminal. Paths are relative to the deck."""

    output: OneOrMore[str] = []
    """Result files. The ending picks the format: json, csv, md, xml, html, png, svg or pdf."""
    cells_file: str | None = None
    """A CSV file for every cell's mass, inputs and bounds."""
    curves_file: str | None = None
    """A CSV file for every step of Bel and Pl."""
    all_cells: bool = False
    """Write the cells into JSON even when there are more than 100,000."""
    tabular_data: TabularData | None = None
    """Write every evaluation in Dakota's tabular format."""
