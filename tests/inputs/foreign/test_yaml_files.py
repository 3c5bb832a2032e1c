"""YAML 1.2, and small files that would expand without bound."""

import pytest

from ectplus import InputError, load_scenario
from ectplus.inputs.foreign.yaml_files import read_yaml


def test_values_are_typed_as_version_1_2_types_them():
    text = "[02000, 0900, 0o17, 0x1F, 1e3, -.5, 1:30, no, 1_000, 2022-05-01, true, ~]"
    assert read_yaml(text, "a.yaml") == [2000, 900, 15, 31, 1000, -0.5, "1:30", "no", "1_000", "2022-05-01", True, None]


def test_aliases_and_merges_work():
    assert read_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "a.yaml")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize("form", ["[*a{0}, *a{0}]", "{{<<: [*a{0}, *a{0}]}}"])
def test_aliases_that_double_at_each_step_are_refused(form):
    text = "a0: &a0 {x: 1}\n" + "".join(f"a{at + 1}: &a{at + 1} {form.format(at)}\n" for at in range(22))
    with pytest.raises(InputError, match="aliases expand"):
        read_yaml(text, "a.yaml")


@pytest.mark.parametrize("text", ["0x" + "f" * 5000, "!!float " + "1:" * 500 + "1", "!!bool maybe", "[" * 600], ids=len)
def test_a_value_that_cannot_be_made_is_refused(text):
    with pytest.raises(InputError, match="not valid YAML"):
        read_yaml(text, "a.yaml")


def test_a_value_that_holds_itself_is_refused():
    with pytest.raises(InputError, match="aliases expand"):
        read_yaml("&a [*a]", "a.yaml")


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_toml_key_of_very_many_parts_is_refused(line, tmp_path):
    (tmp_path / "scenario.toml").write_text("format = 1\n" + line.format(".".join(["a", '"b"'] * 500)))
    with pytest.raises(InputError, match="line 2 has a key of over 40 parts"):
        load_scenario(tmp_path)
