"""Which stages give some variables, and in what order."""

from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter

from topomet.core.errors import InputError
from topomet.core.parts import Stage, parts
from topomet.core.variables import DEFAULT_OUTPUT


def daily_stages() -> list[Stage]:
    """The stages whose variables join the daily files, each after those that it reads."""
    stages = {name: stage for name, stage in parts(Stage).items() if not stage.folder}
    reads = {
        name: [
            other for other in stages if other != name and {*stages[other].makes} & {*one.inputs}
        ]
        for name, one in stages.items()
    }
    try:
        return [stages[name] for name in TopologicalSorter(reads).static_order()]
    except CycleError as error:
        raise InputError(f"The stages {', '.join(error.args[1])} need each other.") from None


def stages_for(variables: Collection[str]) -> list[Stage]:
    """The daily stages that give `variables`, with all that they stand on, in order."""
    wanted, needed = set(variables), []
    for stage in reversed(daily_stages()):
        if wanted.intersection(stage.makes):
            needed.append(stage)
            wanted.update(stage.inputs)
    return needed[::-1]


def before(stage: Stage) -> list[Stage]:
    """The daily stages that one stands on, in order."""
    return stages_for([name for name in stage.inputs if stage.folder or name not in stage.makes])


def on_request(stage: Stage, variables: Collection[str]) -> list[str]:
    """Those of a stage's optional variables that are needed in order to give `variables`."""
    later = (name for other in stages_for(variables) if other != stage for name in other.inputs)
    return sorted({*stage.makes} & {*variables, *later} - {*DEFAULT_OUTPUT})
