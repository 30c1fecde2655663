"""A study file, read, checked and expanded."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from experiments.execution.task import Limits
from experiments.plan import fields, files, generated
from experiments.plan.case import Block, Case
from experiments.plan.contenders import Contender, read_contenders
from experiments.plan.fields import LIMITS, Fields, resolve_limits, within
from smcc import SMCCError
from smcc.harness_support import show, unknown

FORMAT = 1
MAX_RUNS = 1_000_000
SHIPPED = Path(__file__).resolve().parents[1] / "studies"
SCRIPTS = {"worst-case": "experiments.worst_case_study", "ira-anatomy": "experiments.anatomy_study"}

SHARED_KEYS = ("algorithms", "seeds", *LIMITS)
KEYS = ("format", "name", "description", "instances", "max_runs", "oversubscribe", *SHARED_KEYS)

StudyLike = str | os.PathLike[str] | Mapping[str, Any]


class Entrant(NamedTuple):
    """An algorithm with the limits that hold for it on one instance."""

    contender: Contender
    limits: Limits


class Heat(NamedTuple):
    """One instance and all that is to run on it."""

    case: Case
    entrants: Sequence[Entrant]


@dataclass(frozen=True)
class Study:
    """`arguments` name the study to `smcc-bench run`; a study given as a mapping has none."""

    name: str
    description: str
    oversubscribe: bool
    arguments: Sequence[str]
    heats: Sequence[Heat] = field(repr=False)

    @property
    def runs(self) -> int:
        return sum(len(heat.entrants) for heat in self.heats)

    def entrants(self) -> list[Entrant]:
        """The distinct pairs of label and limits."""
        every = (entrant for heat in self.heats for entrant in heat.entrants)
        return list({(entrant.contender.label, entrant.limits): entrant for entrant in every}.values())

    def only(self, instances: Sequence[str], labels: Sequence[str]) -> Study:
        """The part of the study with these instances and algorithms; an empty list stands for all."""
        names, known = {heat.case.name for heat in self.heats}, [e.contender.label for e in self.entrants()]
        for name in instances:
            if name not in names:
                raise SMCCError(f"The study has no instance {show(name)}. The names are in its runs.csv.")
        for label in labels:
            if label not in known:
                raise unknown("algorithm of this study", label, dict.fromkeys(known))
        heats = [
            Heat(case, kept)
            for case, entrants in self.heats
            if not instances or case.name in instances
            if (kept := [each for each in entrants if not labels or each.contender.label in labels])
        ]
        if not heats:
            raise SMCCError("The study runs none of these algorithms on these instances.")
        return replace(self, heats=heats)


def shipped_names() -> list[str]:
    return sorted([*(path.stem for path in SHIPPED.glob("*.toml")), *SCRIPTS])


def read_study(source: StudyLike, data: Path | None = None) -> Study:
    """A shipped study's name, a TOML file, or a mapping with the keys of one."""
    if data is not None and not data.is_dir():
        raise SMCCError(f"There is no folder {data}.")
    if isinstance(source, Mapping):
        return _study(source, "study", Path(), data, [])
    if isinstance(source, str) and source in shipped_names():
        path, mention = SHIPPED / f"{source}.toml", source
    else:
        path = Path(source)
        inside = path.resolve().is_relative_to(Path.cwd())
        mention = (
            os.path.relpath(path.resolve()) if inside else path.name if path.is_absolute() else str(path)
        )
    content = _load(path)
    with within(str(source)):
        return _study(content, path.stem, path.parent, data, [mention, *(["--data", "DIR"] if data else [])])


def _load(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except (FileNotFoundError, IsADirectoryError):
        error = unknown("study", str(path), shipped_names())
        raise SMCCError(f"{error} Or give the path of a TOML file.") from None
    except OSError as error:
        raise SMCCError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise SMCCError(f"{path} is not valid TOML: {error}") from None


def _study(content: Any, name: str, folder: Path, data: Path | None, arguments: list[str]) -> Study:
    if (version := fields.count(content.get("format", FORMAT), "format")) > FORMAT:
        raise SMCCError(f"The study has format {version}, and this smcc reads up to {FORMAT}. Upgrade smcc.")
    given = Fields(content, KEYS)
    if "instances" not in given:
        raise SMCCError("The study has no instances. Add an [[instances]] table.")
    defaults, seeds, limits = _contenders(given, folder, []), _seeds(given, range(1)), given.limits()
    blocks = []
    for number, entry in enumerate(given.many("instances", fields.table), 1):
        with within(f"instances table {number}"):
            own, block = _block(entry, seeds, folder, data)
            contenders = _contenders(own, folder, defaults) or defaults
            if not contenders:
                raise SMCCError('No algorithms are named. Add a line such as: algorithms = ["lpt", "auto"]')
            entrants = [
                Entrant(c, resolve_limits({**limits, **own.limits(), **c.limits})) for c in contenders
            ]
        blocks.append((block, entrants))
    _check_size(blocks, given.one("max_runs", fields.count, MAX_RUNS))
    _check_labels([entrant.contender for _, entrants in blocks for entrant in entrants])
    return Study(
        name=given.one("name", fields.text, name),
        description=given.one("description", fields.text, ""),
        oversubscribe=given.one("oversubscribe", fields.switch, False),
        arguments=arguments,
        heats=_heats(blocks),
    )


def _block(
    entry: Mapping[str, Any], seeds: Sequence[int], folder: Path, data: Path | None
) -> tuple[Fields, Block]:
    if "files" in entry:
        own = Fields(entry, [*files.KEYS, *SHARED_KEYS])
        return own, files.file_block(own, _seeds(own, range(1)), folder, data)
    own = Fields(entry, [*generated.KEYS, "files", *SHARED_KEYS])
    if "family" not in own:
        raise SMCCError("It needs a family or files.")
    return own, generated.generated_block(own, _seeds(own, seeds))


def _seeds(given: Fields, default: Sequence[int]) -> Sequence[int]:
    if isinstance(given.values.get("seeds"), list | tuple | range):
        return given.many("seeds", fields.natural)
    return range(given.one("seeds", fields.count)) if "seeds" in given else default


def _contenders(given: Fields, folder: Path, known: Sequence[Contender]) -> list[Contender]:
    """The table's algorithms. A name that is the label of a `known` one stands for it."""
    contenders: list[Contender] = []
    for number, entry in enumerate(given.many("algorithms", fields.anything), 1):
        with within(f"algorithm {number}"):
            contenders += [each for each in known if each.label == entry] or read_contenders(entry, folder)
    labels: set[str] = set()
    for contender in contenders:
        if contender.label in labels:
            raise SMCCError(f"Two algorithms have the label {show(contender.label)}. Give each its own.")
        labels.add(contender.label)
    return contenders


def _check_labels(contenders: Sequence[Contender]) -> None:
    meanings: dict[str, Any] = {}
    for contender in contenders:
        meaning = (contender.code.version, contender.settings())
        if meanings.setdefault(contender.label, meaning) != meaning:
            raise SMCCError(
                f"The label {show(contender.label)} stands for two algorithms or two sets of options. "
                "Give each its own."
            )


def _check_size(blocks: Sequence[tuple[Block, list[Entrant]]], most: int) -> None:
    if (runs := sum(block.size * len(entrants) for block, entrants in blocks)) > most:
        raise SMCCError(
            f"The study expands to {runs:,} runs, and the limit is {most:,}. "
            "Use fewer seeds, sizes or settings, or raise max_runs."
        )


def _heats(blocks: Sequence[tuple[Block, list[Entrant]]]) -> list[Heat]:
    """One heat for each distinct instance, also where several tables name it."""
    heats: dict[tuple[str, int], Heat] = {}
    names: dict[str, int] = {}
    for block, entrants in blocks:
        for case in block.cases():
            if (earlier := heats.get((case.recipe, case.seed))) is not None:
                heats[case.recipe, case.seed] = _joined(earlier, entrants)
                continue
            names[case.name] = copies = names.get(case.name, 0) + 1
            named = case if copies == 1 else replace(case, name=f"{case.name}~{copies}")
            heats[case.recipe, case.seed] = Heat(named, entrants)
    return list(heats.values())


def _joined(heat: Heat, entrants: Sequence[Entrant]) -> Heat:
    by_label = {entrant.contender.label: entrant for entrant in heat.entrants}
    for entrant in entrants:
        if by_label.setdefault(entrant.contender.label, entrant).limits != entrant.limits:
            raise SMCCError(
                f"Two tables run {show(entrant.contender.label)} on {heat.case.name} with different limits. "
                "Give one of the two another label."
            )
    return Heat(heat.case, list(by_label.values()))


def check_instances(study: Study) -> None:
    """Make one instance of each recipe, so that a fault shows now and not hours into the study."""
    for case in {heat.case.recipe: heat.case for heat in study.heats}.values():
        with within(f"Instance {case.name}"):
            case.make()
