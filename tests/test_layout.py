"""No file imports itself by way of others: not for types, and not inside a function."""

from graphlib import CycleError, TopologicalSorter

import pytest

grimp = pytest.importorskip("grimp", reason="it comes with import-linter, in the dev extra")


def test_no_file_is_part_of_a_circle():
    graph = grimp.build_graph("fdibench", exclude_type_checking_imports=False, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "fdibench.problems.base" in imports["fdibench.evaluation"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as circle:
        pytest.fail(" imports ".join(reversed(circle.args[1])))
