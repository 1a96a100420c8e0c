"""What all sections of the configuration share."""

import datetime
import difflib
import glob
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StringConstraints,
    ValidationInfo,
    model_validator,
)


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    # A configuration written on Windows must work on the cluster too.
    return Path(folder, Path(str(path).replace("\\", "/")).expanduser())


InputPath = Annotated[Path, AfterValidator(_beside_configuration)]
"""A file, folder or glob, relative to the configuration file. Its content keys the results."""

InputPaths = Annotated[
    list[InputPath], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]
"""One `InputPath` or a list of them."""

Name = Annotated[str, StringConstraints(pattern=r"^\w[\w.-]*$", max_length=60)]
"""A name that becomes part of a file name: letters, digits, `_`, `.` and `-`."""


def matching_files(path: Path) -> list[Path]:
    """The files that an `InputPath` stands for, sorted; none if it matches nothing."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.exists():
        return [path]
    # Only the part that does not exist is a pattern: a real folder may be called `data [old]`.
    root = next(parent for parent in path.parents if parent.exists())
    names = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return sorted(root / name for name in names if (root / name).is_file())


class Section(BaseModel):
    """A part of the configuration. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _suggest_known_keys(cls, given: Any) -> Any:
        if given is None:  # a heading whose lines are all commented out
            return {}
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                nearest = difflib.get_close_matches(str(name).lower(), cls.model_fields, 1, 0.5)
                hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
                known = ", ".join(cls.model_fields)
                raise ValueError(f"unknown key '{name}'. {hint}Known keys: {known}.")
        return given

    def input_paths(self) -> Iterator[Path]:
        """Every `InputPath` in this section and those within it."""
        return _paths_in(self.model_dump())


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)


class Period(Section):
    """A run of days, both ends included."""

    start: datetime.date | None = None
    """The first day. By default, the first that the data have."""
    end: Annotated[
        datetime.date | None, BeforeValidator(lambda day: None if day == "latest" else day)
    ] = None
    """The last day. By default, or as `latest`, the last that the data have."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"starts on {self.start}, after its end on {self.end}. Swap the two.")
        return self
