"""What programs may rely on, one name to a line.

`python -m tests.release.public_names` adds today's names to public-names.txt. It removes none.
"""

import contextlib
import importlib
import inspect
import json
import re
import tarfile
import tempfile
import typing
from pathlib import Path

from pydantic import BaseModel

from ingest.settings.airspace import Config
from ingest.values.layouts import KINDS, UNITS
from models.parameters import QUANTITIES
from studies.en_route.settings import MODELS
from studies.flyover.settings import FlyoverStudy
from studies.ils.settings import IlsStudy
from studies.parallel_approach.settings import ApproachStudy
from tests.support import Pair, Site, airrisk

HERE = Path(__file__).parent
LISTED = HERE / "public-names.txt"
EXAMPLES = HERE.parents[1] / "examples" / "studies"
STUDIES = MODELS | {
    "parallel-approach": ApproachStudy,
    "ils-obstacles": IlsStudy,
    "flyover": FlyoverStudy,
}
# One of each shape of result. The rest of a simulated study's keys need a long run.
QUICK_STUDIES = (
    *("lateral-law", "longitudinal", "vertical", "parallel-counts", "parallel-dual"),
    *("ils-obstacles", "ils-taxiway", "flyover-paper", "flyover-geometry"),
)
PYTHON = {
    "flows.cli": ["main"],
    "models.laws": ["Law"],
    "models.overlap": ["overlap_probability"],
    "models.reich": None,
}


def unpacked(path, version=1):
    with tarfile.open(HERE / f"format-{version}.tar.xz") as archive:
        archive.extractall(path, filter="data")
    return Site(path)


def public_names(folder):
    site = unpacked(folder / "workspace")
    # A second month, so that the report has a trend and changes.
    later = [plan | {"entry_s": plan["entry_s"] + 30 * 86_400} for plan in Pair().plans(90, 8)]
    radar = site.deliver("later.csv", Pair().traffic(later))
    site.write("inbox/later.csv", radar.read_text() + "no,position,here,at,all,in,this,row\n")
    site.run()
    outputs = {
        "report.json": (site.path / "reports/2025-04/report.json").read_text(),
        "check": airrisk("check", radar, "--json").out,
    } | {
        f"study {name}": airrisk("study", EXAMPLES / f"{name}.toml", "--json").out
        for name in QUICK_STUDIES
    }
    return {
        *_flags(),
        *_settings("airspace.toml", Config),
        *(name for model, study in STUDIES.items() for name in _settings(model, study)),
        *(f"column {kind} {name}" for kind, layout in KINDS.items() for name in layout.fields),
        *(f"unit {quantity} {unit}" for quantity, units in UNITS.items() for unit in units),
        *(f"parameter {name} [{quantity.unit}]" for name, quantity in QUANTITIES.items()),
        *_tables(site),
        *(
            key
            for name, text in outputs.items()
            for key in _keys(f"json {name} ", json.loads(text))
        ),
        *(f"file {path.name}" for path in site.path.glob("reports/2025-04/*")),
        *_python(),
    }


def _flags():
    for command in re.findall(r"^    (\w+) ", airrisk("--help").out, re.MULTILINE):
        usage = " ".join(airrisk(command, "--help").out.partition("\n\n")[0].split())
        yield f"command {command}"
        for flag, choices in re.findall(r"\[(--[\w-]+)(?: \{(.*?)\})?", usage):
            yield from (f"flag {command} {flag} {choice}".strip() for choice in choices.split(","))


def _settings(prefix, model):
    for name, field in model.model_fields.items():
        yield f"setting {prefix}.{name}"
        for kind in _parts(field.annotation):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _settings(f"{prefix}.{name}", kind)
            elif typing.get_origin(kind) is typing.Literal:
                yield from (f"setting {prefix}.{name} = {v}" for v in typing.get_args(kind))


def _parts(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def _tables(site):
    """With each column's place, which `SELECT *` depends on."""
    columns = site.sql(
        "SELECT table_name, ordinal_position, column_name, data_type "
        "FROM information_schema.columns"
    )
    return (f"table {table} {place:02} {name} {kind}" for table, place, name, kind in columns)


def _keys(prefix, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield prefix + key
            # These are keyed by the parameters that a result happens to have.
            if key not in ("factors", "parameters") or isinstance(inner, list):
                yield from _keys(f"{prefix}{key}.", inner)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)


def _python():
    for module_name, names in PYTHON.items():
        module = importlib.import_module(module_name)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module_name]
        for name in names or [name for name in own if not name.startswith("_")]:
            yield from _signature(f"{module_name}.{name}", thing := getattr(module, name))
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    yield f"python {module_name}.{name}.{member}"
                    if inspect.isfunction(method := getattr(thing, member)):
                        yield from _signature(f"{module_name}.{name}.{member}", method)


def _signature(name, function):
    """A new argument adds a line, and changes one only if it has no default."""
    parameters = list(inspect.signature(function).parameters.values())
    yield f"python {name} needs ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters, 1):
        by_place = f" at {place}" * (parameter.kind != parameter.KEYWORD_ONLY)
        yield f"python {name} takes {parameter.name}{by_place}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        names = public_names(Path(scratch))
    with contextlib.suppress(FileNotFoundError):
        names |= set(LISTED.read_text(encoding="utf-8").splitlines())
    LISTED.write_text("".join(f"{name}\n" for name in sorted(names)), encoding="utf-8")
