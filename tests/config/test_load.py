import json

import pytest
import yaml
from support.project import ROOT

from topomet.config.base import plain
from topomet.config.load import load_config
from topomet.config.root import Config
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.files import write_json
from topomet.jobs.calibration import whole_calibration

CLEAN = """\
name: "Vall d'Àneu"
period:
  start: 2022-04-01
sources:
  - {name: own, kind: files, observations: data/records.csv}
  - {kind: aemet, ids: [0076, NO, 1e3]}
targets:
  2020: {points: data/records.csv}
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "records.csv").touch()

    def load(text):
        (tmp_path / "config.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "config.yaml")

    return load


def test_ids_stay_text_and_paths_follow_the_file(load, tmp_path):
    config = load(CLEAN)
    assert config.sources[1].ids == ["0076", "NO", "1e3"]
    assert config.targets["2020"].points == tmp_path / "data" / "records.csv"
    assert config.output.directory == tmp_path / "results"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n  ", "\n\t"),
        CLEAN.replace("  start", "\xa0\xa0start"),
        CLEAN.replace('"Vall', "“Vall").replace('neu"', "neu”"),
        f"```yaml\n{CLEAN.replace('aemet', 'AEMET')}interpolation: {{method: Auto}}\n```",
        CLEAN.replace("{name: own, kind: files, ", "name: own\n\t\tkind: files\n\t\t").replace(
            "csv}\n  -", "csv\n  -"
        ),
        CLEAN.replace("data/", "data\\"),
        f"---\n{CLEAN}qc:\n  # enabled: false\nprojections:\n",
    ],
)
def test_a_file_as_editors_save_it_reads_like_a_clean_one(load, saved):
    assert load(saved) == load(CLEAN)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("qc: {enabld: no}", "qc: unknown key 'enabld'. Did you mean 'enabled'?"),
        ("output: {variables: [sfc_wind]}", "Did you mean 'sfcWind'?"),
        ("output: {tile_size: -3}", "output.tile_size: should be greater than 0"),
        ("output: {release: ../x}", "will name a file"),
        ("name: again", "line 9: is not valid YAML ('name' is given twice)"),
        ("terrain: {dem: nowhere.tif}", "there is no file"),
        ("hourly: {targets: [plots]}", "unknown targets 'plots'"),
        ("qc: [", "is not valid YAML"),
        (("2022-04-01", "01/04/2022"), "period.start: '01/04/2022' is not a date"),
        (("2022-04-01", "2022-04-01\n  end: 2021-01-01"), "after its end"),
        (("kind: aemet", "kind: aemt"), "sources[2]: unknown kind 'aemt'. Did you mean 'aemet'?"),
        (("name: own", "name: aemet"), "2 sources are called 'aemet'"),
        (("points: data/records.csv", "grid: {crs: 'EPSG:25831'}"), "'resolution' is missing"),
        (("points:", "polygons:"), "takes its heights from `terrain.dem`"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, change, message):
    with pytest.raises(InputError, match=r"config\.yaml") as raised:
        load(f"{CLEAN}{change}" if isinstance(change, str) else CLEAN.replace(*change))
    assert message in str(raised.value) and len(str(raised.value).splitlines()) <= 3


def test_a_pasted_key_is_not_repeated(load):
    with pytest.raises(InputError) as raised:
        load(CLEAN.replace("kind: aemet", "kind: aemet, key_variable: s3cret"))
    assert "s3cret" not in str(raised.value)


def test_the_effective_configuration_reads_back_the_same(load):
    more = "hourly:\nmicroclimate:\nprojections: [{name: m, files: data/*.csv}]\n"
    config = load(f"{CLEAN}{more}terrain: {{dem: copernicus}}")
    given = {name: value for name, value in plain(config).items() if value is not None}
    assert json.dumps(plain(load(yaml.safe_dump(given)))) == json.dumps(plain(config))


def test_the_stored_schema_is_the_models():
    stored = json.loads((ROOT / "workflow" / "schemas" / "config.schema.json").read_text("utf-8"))
    assert stored == Config.model_json_schema(), "Run `make schema`."


DOUBLING = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("2022-04-01", "0001-01-01"), "period: 0001-01-01 is outside the years"),
        (CLEAN.replace("start: 2022", "end: 5000"), "1679 to 2260"),
        ("name: " + "[" * 5000, "line 1: is nested over 30 levels"),
        ("name: &self [*self]", "nested"),
        (DOUBLING, "1,000,000 values"),
    ],
    ids=range(5),
)
def test_what_is_beyond_the_limits_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


def test_a_calibration_compares_the_settings_that_both_versions_have(tmp_path):
    write_json(tmp_path / "c.json", whole_calibration([], None, {"qc": {"old": 1, "gone": 1}}))
    with notes.collect() as told:
        for value in (1, 2):
            whole_calibration([], tmp_path / "c.json", {"qc": {"old": value, "new": 1}})
            assert len(told.warnings) == value - 1
    assert "other settings of qc.old," in told.warnings[0]
