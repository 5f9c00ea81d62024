"""For each method of filling a matrix, costs at which it is always chosen."""

MATRIX_METHODS = {
    "pairs": {"_COST_OF_INDEX": 1e9, "_SEARCH_ENTRIES_FOR_VERTEX": 1e9},
    "searches": {"_COST_OF_INDEX": 1e9, "_SEARCH_ENTRIES_FOR_VERTEX": -1e9},
    "rows": {"_COST_OF_INDEX": -1e9, "_COST_OF_TRANSPOSING_CELL": 1e9},
    "columns": {"_COST_OF_INDEX": -1e6, "_COST_OF_TRANSPOSING_CELL": -1e3},
}
