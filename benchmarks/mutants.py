"""Plant small bugs in the models and the estimators, one at a time, and see which the tests miss.

    python -m benchmarks.mutants [--size 150] [--seed 1] [--jobs 2] [--only 7 31]
                                 [--under models/ils estimators/statistics]

Cosmic Ray makes the mutants. They are planted in scratch copies, never in the checkout.
"""

import argparse
import difflib
import multiprocessing
import os
import queue
import random
import re
import shutil
import signal
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.util import cache_from_source
from pathlib import Path

ROOT = Path(__file__).parents[1]
ESTIMATORS = ("parameters", "assessments", "evidence", "operational", "statistics")
MUTATED = ("models", *(f"estimators/{name}" for name in ESTIMATORS))

FORMULAS = "models/test_formulas_by_hand models/test_reich models/test_overlap"
ROUTES = "estimators/parameters/test_*"
AIRSPACE = "estimators/assessments/test_airspace_by_hand"
YEAR = "estimators/operational/test_year_by_hand"
REPORTS = f"{YEAR} estimators/operational/test_reported_hazards"
COVERAGE = "estimators/assessments/test_coverage_by_hand"
PARTS = "models/test_aerodrome_parts_by_hand"
FLYOVER = "studies/test_flyover_inputs"
APPROACHES = "models/test_parallel_approach_by_hand studies/test_parallel_approach_inputs"
FITS = "estimators/statistics/test_*"
EVIDENCE = "estimators/evidence/test_departures estimators/evidence/test_reviews"
EVIDENCE += " estimators/evidence/test_*hazards estimators/encounters/test_same_level"
# The quick tests of each part, likeliest first. The first path that matches decides.
TESTS = {
    "models/flyover/c172": f"models/test_c172_by_hand {FLYOVER} models/test_c172",
    "models/flyover": f"models/test_flyover_by_hand {PARTS} {FLYOVER} models/test_flyover",
    "models/ils": f"models/test_ils_by_hand {PARTS} studies/test_ils_inputs models/test_ils",
    "models/parallel_approach": f"{APPROACHES} {PARTS} models/test_approach_*",
    "models/seen_errors": "models/test_seen_errors",
    "models": f"{FORMULAS} {ROUTES} {AIRSPACE} {YEAR}",
    "estimators/statistics": f"{FITS} {ROUTES}",
    "estimators/evidence": EVIDENCE,
    "estimators/operational/from_reports": REPORTS,
    "estimators/operational/lateral_reports": REPORTS,
    "estimators/operational/reported_events": REPORTS,
    "estimators/operational": f"estimators/operational/test_bounds_of_events {YEAR} {EVIDENCE}",
    "estimators/assessments/exposure": f"{REPORTS} {EVIDENCE}",
    "estimators/assessments/horizontal": EVIDENCE,
    "estimators/assessments/airspace_vertical": AIRSPACE,
    "estimators/assessments/data_coverage": COVERAGE,
    "estimators/assessments/period": f"{ROUTES} {AIRSPACE} {YEAR}",
    "estimators": ROUTES,
}
# Swaps such as + to << crash on any float, and would flatter the count.
IMPLAUSIBLE = re.compile(
    r"BinaryOperator_(?!(Add|Sub|Mul|Div|FloorDiv|Mod|Pow)_(Add|Sub|Mul|Div)$"
    r"|BitOr_BitAnd|BitAnd_BitOr)|ComparisonOperator_(?!Is)\w+_Is|ComparisonOperator_Is\w*_(?!Is)"
    r"|UnaryOperator_\w+_(Invert|Not)$|ExceptionReplacer|NoOp"
)
# Imported once, before the forks. None is used there: polars deadlocks in a fork once it has run.
LIBRARIES = [
    *("numpy", "scipy.optimize", "scipy.stats", "scipy.integrate", "scipy.spatial", "polars"),
    *("pyarrow.parquet", "duckdb", "pyproj", "pydantic.main", "rich.console", "pytest", "mpmath"),
    "hypothesis.strategies",
]
# Longer than the slowest set of tests, or a survivor would pass for a hang.
TIMEOUT_S = 600


@dataclass(frozen=True)
class Mutant:
    path: str
    operator: str
    occurrence: int

    def source(self, original: str) -> str:
        from cosmic_ray import mutating, plugins

        operator = plugins.get_operator(self.operator)()
        return mutating.mutate_code(original, operator, self.occurrence)


def all_mutants(root: Path) -> list[Mutant]:
    from cosmic_ray import ast, plugins

    names = sorted(name for name in plugins.operator_names() if not IMPLAUSIBLE.search(name))
    operators = {n: kind() for n in names if not (kind := plugins.get_operator(n)).arguments()}
    mutants = []
    for path in sorted(path for folder in MUTATED for path in (root / folder).rglob("*.py")):
        nodes = list(ast.ast_nodes(ast.get_ast_from_path(path)))
        for name, operator in operators.items():
            places = [node for node in nodes for _ in operator.mutation_positions(node)]
            mutants += [
                Mutant(path.relative_to(root).as_posix(), name, occurrence)
                for occurrence, node in enumerate(places)
                if not _is_annotation(node)
            ]
    return mutants


def _is_annotation(node) -> bool:
    while node.parent:
        before = node.get_previous_sibling()
        in_signature = node.parent.type in ("tfpdef", "annassign") and before == ":"
        if in_signature or before == "->":
            return True
        node = node.parent
    return False


def tests_of(mutant: Mutant, root: Path) -> list[str]:
    patterns = next(tests for start, tests in TESTS.items() if mutant.path.startswith(start))
    found = [sorted(root.glob(f"tests/{pattern}.py")) for pattern in patterns.split()]
    if not all(found):
        sys.exit(f"One of {patterns} names no test file. Correct TESTS in benchmarks/mutants.py.")
    return [path.relative_to(root).as_posix() for paths in found for path in paths]


def _pytest(copy: Path, tests: list[str], is_mutated: bool) -> None:
    import pytest

    os.setsid()
    os.chdir(copy)
    sys.path[:] = [str(copy), *(entry for entry in sys.path if Path(entry) != ROOT)]
    sys.dont_write_bytecode = is_mutated
    tempfile.tempdir = os.environ["TMPDIR"] = str(copy / "tmp")
    with (copy / "pytest.log").open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    status = pytest.main(["-xq", "--tb=line", "-p", "no:cacheprovider", *tests])
    sys.stdout.flush()
    os._exit(status)


def outcome(copy: Path, tests: list[str], *, is_mutated: bool) -> str:
    (copy / "tmp").mkdir()
    context = multiprocessing.get_context("forkserver")
    process = context.Process(target=_pytest, args=(copy, tests, is_mutated))
    process.start()
    process.join(TIMEOUT_S if is_mutated else None)
    if timed_out := process.is_alive():
        os.killpg(process.pid, signal.SIGKILL)
        process.join()
    shutil.rmtree(copy / "tmp", ignore_errors=True)
    return "timed out" if timed_out else "caught" if process.exitcode else "survived"


def trial(mutant: Mutant, copy: Path) -> tuple[str, str]:
    """The outcome, and the mutant as a diff."""
    file = copy / mutant.path
    original = file.read_text(encoding="utf-8")
    mutated = mutant.source(original)
    # Bytecode is matched by size and second, which a mutant can share with the original.
    Path(cache_from_source(file)).unlink(missing_ok=True)
    file.write_text(mutated, encoding="utf-8")
    try:
        result = outcome(copy, tests_of(mutant, copy), is_mutated=True)
    finally:
        file.write_text(original, encoding="utf-8")
    lines = original.splitlines(keepends=True), mutated.splitlines(keepends=True)
    return result, "".join(difflib.unified_diff(*lines, mutant.path, mutant.path, n=0))


def run(sample: dict[int, Mutant], first: Path, jobs: int) -> Counter[str]:
    tests = sorted({test for mutant in sample.values() for test in tests_of(mutant, first)})
    if outcome(first, tests, is_mutated=False) != "survived":
        sys.exit(f"The tests fail with no mutant:\n{(first / 'pytest.log').read_text()}")
    free: queue.Queue[Path] = queue.Queue()
    for job in range(jobs):
        free.put(shutil.copytree(first, first.with_name(f"job-{job}")))

    def tried(number: int) -> str:
        copy = free.get()
        try:
            result, diff = trial(sample[number], copy)
        finally:
            free.put(copy)
        shown = "" if result == "caught" else diff
        print(f"{number}: {result}, {sample[number].path}\n{shown}", end="", flush=True)
        return result

    with ThreadPoolExecutor(jobs) as pool:
        return Counter(pool.map(tried, sample))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=150, help="mutants in the sample")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2, help="mutants tried side by side")
    parser.add_argument("--only", type=int, nargs="+", help="these numbers of the sample")
    parser.add_argument(
        "--under", type=Path, nargs="+", metavar="PATH", help="mutate only these folders or files"
    )
    parser.add_argument("--list", action="store_true", help="print the sample, and run nothing")
    options = parser.parse_args()
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    multiprocessing.set_forkserver_preload(LIBRARIES)
    with tempfile.TemporaryDirectory(prefix="airrisk-mutants-") as scratch:
        skipped = shutil.ignore_patterns(".*", "__pycache__", "airrisk-demo", "build", "dist")
        copy = shutil.copytree(ROOT, Path(scratch) / "original", ignore=skipped)
        if (shared := ROOT.parent / "shared").is_dir():
            (Path(scratch) / "shared").symlink_to(shared)
        mutants = all_mutants(copy)
        if options.under:
            mutants = [m for m in mutants if any(map(Path(m.path).is_relative_to, options.under))]
            if not mutants:
                parser.error(f"--under takes folders or files within {', '.join(MUTATED)}")
        if not 0 < options.size <= len(mutants):
            parser.error(f"--size must be from 1 to {len(mutants)}")
        sample = dict(enumerate(random.Random(options.seed).sample(mutants, options.size), 1))
        if not set(options.only or ()) <= set(sample):
            parser.error(f"--only takes numbers from 1 to {options.size}")
        sample = {number: sample[number] for number in options.only or sample}
        if options.list:
            print(*(f"{n} {m.path} {m.operator}" for n, m in sample.items()), sep="\n")
            return
        counts = run(sample, copy, options.jobs)
    results = ", ".join(f"{counts[name]} {name}" for name in ("caught", "timed out", "survived"))
    print(f"{len(sample)} of {len(mutants):,} mutants, seed {options.seed}: {results}.")


if __name__ == "__main__":
    main()
