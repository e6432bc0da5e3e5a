import ast
import importlib
import inspect
import os
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.codes import codes
from flows.engine.hashing import PACKAGES
from tests.support import in_a_process

ROOT = Path(__file__).parents[2]
MODULES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
    if "\n@kernel\n" in path.read_text(encoding="utf-8")
)


def names_used(function):
    for name in function.__code__.co_names:
        if name in function.__globals__:
            yield name
            if inspect.isfunction(helper := function.__globals__[name]):
                yield from names_used(helper)


@pytest.mark.parametrize("name", MODULES)
def test_a_kernel_uses_nothing_that_could_change_while_its_machine_code_is_kept(name):
    module = importlib.import_module(name)
    source = inspect.getsource(module)
    imports = (node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom))
    foreign = {alias.asname or alias.name for node in imports for alias in node.names}
    loops = [part.removeprefix("def ").split("(")[0] for part in source.split("\n@kernel\n")[1:]]
    used = {used for loop in loops for used in names_used(getattr(module, loop).__wrapped__)}
    assert used and not used & foreign


LOOP = """
import numpy as np
from estimators.arrays import Floats
from estimators.compiled import kernel

@kernel
def at(values: Floats, place: int) -> float:
    return values[place]

print(at(np.arange(9)[::2], np.int32(3)))
try:
    at(np.zeros(3), 3)
except IndexError:
    print("refused")
"""


def test_a_damaged_cache_only_costs_time_and_an_index_out_of_range_is_an_error(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    for _ in ("new", "damaged"):
        result = in_a_process(tmp_path / "loop.py", command=[sys.executable], env=environment)
        assert (result.out.split(), result.err) == (["6.0", "refused"], "")
        (code,) = tmp_path.glob("cache/*/*.nbc")
        code.write_bytes(code.read_bytes()[:100])


@given(st.lists(st.none() | st.text(max_size=3)))
def test_names_are_numbered_as_they_come(names):
    number, distinct = codes(pl.Series(names, dtype=pl.String))
    assert distinct.to_list() == list(dict.fromkeys(names))
    assert distinct.gather(number).to_list() == names


@pytest.mark.parametrize("count", [16_383, 16_384, 16_385, 200_000])
def test_more_names_than_the_first_table_holds(count):
    expected = np.tile(np.arange(count), 2)
    number, distinct = codes(pl.Series(expected).cast(pl.String))
    assert len(distinct) == count and (number == expected).all()
