"""Fetch from a text table the columns that a `ColumnPlan` lists, a block of rows at a time."""

import numpy as np

from hublab._core.tables import text_scan
from hublab._formats.graphs.arc_blocks import ArcBlocks
from hublab._graph.arc_list import ArcList
from hublab._graph.table_arcs import TableRows
from hublab._tables.column_plan import ColumnPlan
from hublab._tables.column_sample import ColumnSample
from hublab._tables.direction_words import MOST_WORDS, Words
from hublab._tables.input_file import InputFile
from hublab._tables.kept_cells import cells_attribute
from hublab._tables.layout import Layout
from hublab._tables.rows import Cells, Rows
from hublab._tables.spelling import IdColumns, WeightColumn


class TextColumns:
    def __init__(self, file: InputFile, layout: Layout, plan: ColumnPlan, decimal: str | None) -> None:
        self._plan = plan
        self._ends = ArcBlocks(file)
        self._ids = IdColumns(file)
        allow_gaps = plan.reverse_weight is not None
        self._weights = WeightColumn(file, decimal, layout.separator, allow_gaps, plan.negative_cure)
        self._reverse_weights = WeightColumn(file, decimal, layout.separator, allow_gaps)
        direction_columns = plan.direction_hints if plan.oneway is None else [plan.oneway]
        self._words = {column: _WordColumn() for column in direction_columns}
        self._samples = {column: ColumnSample() for column in plan.other_weights}
        self._kept: dict[str, list[Cells]] = {name: [] for name in plan.kept}
        self._decimal = decimal
        self._separator = layout.separator
        self.decimal_mark = "."

    def add(self, rows: Rows) -> None:
        plan = self._plan
        sources, targets = (self._ids.codes(rows.column(end)) for end in plan.ends)
        self._ends.add(sources, targets, None)
        if plan.weight is not None:
            self._weights.add(rows.column(plan.weight))
        if plan.reverse_weight is not None:
            self._reverse_weights.add(rows.column(plan.reverse_weight))
        for name, column in plan.kept.items():
            self._kept[name].append(rows.column_or_empty(column))
        for column, words in list(self._words.items()):
            words.add(rows.column_or_empty(column))
            if len(words.code_of) > MOST_WORDS and column != plan.oneway:
                del self._words[column]
        for column, sample in self._samples.items():
            if self._weights.only_ones and not sample.is_full:
                cells = rows.column_or_empty(column)
                sample.add(cells[cells.ends > cells.starts].texts())

    def finish(self, directed: bool) -> TableRows:
        weights, self.decimal_mark = self._weights.finish()
        source_codes, target_codes, _ = self._ends.take()
        sources, targets = self._ids.ids(source_codes, target_codes, self.decimal_mark)
        arcs = ArcList.of_ids(sources, targets, None, directed)
        if self._plan.weight is not None:
            arcs.weights = weights
        # Weights such as 2,5 settle what 1,234 means in another column.
        decimal = "," if self.decimal_mark == "," else self._decimal
        for name, blocks in self._kept.items():
            arcs.attributes[name] = cells_attribute(blocks, decimal, self._separator)
        reverse_weights = None if self._plan.reverse_weight is None else self._reverse_weights.finish()[0]
        words = {column: collected.finish() for column, collected in self._words.items()}
        return TableRows(arcs, reverse_weights, words.get, self._samples.__getitem__)


class _WordColumn:
    """Collects a column of few distinct texts, without making a string of each cell."""

    def __init__(self) -> None:
        self.code_of: dict[str, int] = {}
        self._blocks = [np.empty(0, np.int32)]

    def add(self, cells: Cells) -> None:
        word_of_cell, first_cells = text_scan.number_words(cells.text, cells.starts, cells.ends, MOST_WORDS)
        codes = [self.code_of.setdefault(text, len(self.code_of)) for text in cells[first_cells].texts()]
        self._blocks.append(np.array(codes, np.int32)[word_of_cell])

    def finish(self) -> Words:
        return Words(list(self.code_of), np.concatenate(self._blocks))
