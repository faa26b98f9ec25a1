"""A user's parameters against those of the launch arguments."""

import pytest
import yaml

pytest.importorskip("ament_index_python", reason="ROS 2 is not installed")

from tt_ros.bring_up.params_file import given_to, override_warnings, shared_padding_m


@pytest.fixture
def written(tmp_path):
    def write(sections, encoding="utf-8"):
        text = yaml.dump({target: {"ros__parameters": one} for target, one in sections.items()})
        (path := tmp_path / "own.yaml").write_text(text, encoding=encoding)
        return str(path)

    return write


@pytest.mark.parametrize(
    ("target", "namespace", "applies"),
    [
        ("/**", "", True),
        ("/**", "cell/left", True),
        ("/**/tt_planner", "", True),
        ("/*/tt_planner", "/left", True),
        ("left/tt_planner", "left", True),
        ("tt_planner", "", True),
        ("tt_planner", "left", False),
        ("/right/**", "left", False),
        ("/**/tt_controller", "", False),
    ],
)
def test_a_section_applies_to_the_nodes_that_it_names(written, target, namespace, applies):
    given = given_to("tt_planner", namespace, written({target: {"threads": 2}}, "utf-16"))
    assert given == ({"threads": 2} if applies else {})


@pytest.mark.parametrize(
    ("sections", "padding_m"),
    [
        ({"/**": {"padding": 0.05}}, 0.05),
        ({"/**": {"padding": "1e-2"}}, 0.01),
        ({"/**/tt_controller": {"padding": 0.05}}, 0.05),
        ({"/**/tt_controller": {"padding": 0}}, 0.02),
        ({"/right/**": {"padding": 0}}, 0.02),
    ],
)
def test_neither_node_gets_less_padding_than_the_file_or_the_default(written, sections, padding_m):
    assert shared_padding_m("", written(sections), 0.02) == padding_m


def test_without_a_file_the_default_padding_holds():
    assert shared_padding_m("", "", 0.02) == 0.02


def test_a_padding_that_is_no_number_is_refused(written):
    with pytest.raises(ValueError, match=r"own\.yaml: padding must be a number"):
        shared_padding_m("", written({"/**": {"padding": "5 cm"}}), 0.02)


def test_only_a_value_that_is_lost_gets_a_warning(written):
    own = {"robot": "fr3_wide", "padding": "0.02", "cloud_topics": "points", "min_points": 8}
    passed = {"robot": "fr3", "padding": 0.02, "cloud_topics": ["points"], "scene": "cell.yaml"}
    (warning,) = override_warnings("tt_perception", "", written({"/**": own}), passed)
    assert "sets robot for tt_perception" in warning
