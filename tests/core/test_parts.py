"""The table of parts, and the stages' chain."""

import inspect
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support.project import ROOT

import topomet
from topomet.core import parts as table
from topomet.core.errors import InputError
from topomet.core.parts import Check, Method, Part, Stage
from topomet.core.variables import VARIABLES
from topomet.qc.run import checks_in_order
from topomet.stages.chain import on_request, stages_for


@pytest.fixture
def install(monkeypatch):
    """Makes some parts those of another package."""

    def install(*parts):
        entry = SimpleNamespace(
            name="other", value="json", module="json", dist=None, load=lambda: parts
        )
        monkeypatch.setattr(table.metadata, "entry_points", lambda group: [entry])
        table._table.cache_clear()

    yield install
    table._table.cache_clear()


def stage(name, needs):
    return Stage(name, "", run="", needs=needs, makes={name: VARIABLES["pr"]})


def test_every_declared_implementation_exists():
    for part in table.own_parts():
        assert callable(part.load()) and part.title, part.name
    assert {type(part) for part in table.own_parts()} == {*Part.__subclasses__()}


def test_reading_the_table_imports_no_scientific_library():
    program = "import sys, topomet.plugins, topomet.config.root; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (Method("wind_fields", "", run=""), "method 'wind_fields'"),
        (stage("tas", ()), "variable 'tas'"),
        (stage("vpd", ()), "variable 'vpd'"),
    ],
)
def test_a_name_that_is_taken_is_an_error(install, part, words):
    install(part)
    with pytest.raises(InputError, match=f"other .*{words}, but that name is taken"):
        table.parts(Method)


def test_a_check_runs_directly_after_the_one_that_it_names(install):
    install(Check("last", "", run=""), Check("second", "", run="", after="valid_range"))
    order = checks_in_order()
    assert order[:2] == ["valid_range", "second"] and order[-1] == "last"


def test_stages_come_after_those_that_they_need_and_only_if_needed(install):
    install(stage("growth", ("thirst",)), stage("thirst", ("pet", "vpd")), stage("other", ()))
    chain = stages_for(["growth"])
    assert [one.name for one in chain] == ["radiation", "pet", "thirst", "growth"]
    assert on_request(chain[0], ["growth"]) == ["vpd"]
    assert not stages_for(["tasmin", "pr"])


def test_stages_that_need_each_other_are_named(install):
    install(stage("egg", ("hen",)), stage("hen", ("egg",)))
    with pytest.raises(InputError, match="egg, hen"):
        stages_for(["egg"])


def test_the_package_lists_its_public_names():
    assert {*topomet.__all__} <= {*dir(topomet)}
    assert inspect.isfunction(topomet.open)


def test_the_rules_hide_none_of_snakemakes_own_names():
    import snakemake.api

    text = "".join(
        path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*")]
    )
    ours = {*re.findall(r"(?m)^(?:def |for )?(\w+)(?: =|\(|,| in)", text)}
    imported = re.findall(r"(?m)^from topomet\S* import (.*)", text)
    ours |= {name for names in imported for name in names.split(", ")}
    assert "stages_for" in ours and not ours & {*vars(snakemake.workflow)}
