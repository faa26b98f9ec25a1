"""Clouds as cameras send them and as people store them."""

import numpy as np
import pytest
import trimesh
from pypcd4 import Encoding, PointCloud
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from tt_core import InputError
from ttsdf_perception import decode_cloud, read_clouds

from support.saving import SAVED, save

POINTS = np.random.default_rng(0).uniform(-1, 1, (12, 3)).astype(np.float32)
TYPES = get_typestore(Stores.ROS2_JAZZY)
CLOUD = "sensor_msgs/msg/PointCloud2"


def message(kind="<f4", height=1, row_padding=0, points=POINTS):
    """With the fields in a shuffled order, at odd offsets, among others."""
    size, make = int(kind[-1]), TYPES.types
    offsets = {"z": 1, "x": 5 + size, "y": 6 + 2 * size}
    layout = np.dtype(
        {
            "names": list(offsets),
            "formats": [kind] * 3,
            "offsets": list(offsets.values()),
            "itemsize": 35,
        }
    )
    records = np.zeros(len(points), layout)
    records["x"], records["y"], records["z"] = points.T
    rows = np.pad(records.view(np.uint8).reshape(height, -1), ((0, 0), (0, row_padding)))
    fields = [
        make["sensor_msgs/msg/PointField"](n, at, {4: 7, 8: 8}[size], 1)
        for n, at in (offsets | {"rgb": 1 + size}).items()
    ]
    header = make["std_msgs/msg/Header"](make["builtin_interfaces/msg/Time"](0, 0), "camera")
    return make[CLOUD](
        header,
        height,
        len(points) // height,
        fields,
        kind[0] == ">",
        35,
        rows.shape[1],
        rows.ravel(),
        True,
    )


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8", ">f8"])
@pytest.mark.parametrize(("height", "row_padding"), [(1, 0), (3, 0), (3, 7)])
def test_any_layout_decodes_alike(kind, height, row_padding):
    assert np.array_equal(decode_cloud(message(kind, height, row_padding)), POINTS)


def test_a_stale_row_step_of_one_row_is_ignored():
    cloud = message()
    cloud.row_step = 10_000
    assert np.array_equal(decode_cloud(cloud), POINTS)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda cloud: setattr(cloud, "data", cloud.data[:-3]), "truncated"),
        (lambda cloud: cloud.fields.pop(0), "field z"),
        (lambda cloud: setattr(cloud.fields[1], "datatype", 4), "field x"),
        (lambda cloud: setattr(cloud.fields[2], "offset", 33), "field y"),
    ],
)
def test_a_malformed_cloud_is_refused(spoil, cause):
    cloud = message()
    spoil(cloud)
    with pytest.raises(InputError, match=cause):
        decode_cloud(cloud)


WRITERS = {
    **{
        f"{e.value}.pcd": lambda path, e=e: PointCloud.from_xyz_points(
            np.tile(POINTS, (9, 1))
        ).save(path, e)
        for e in (Encoding.ASCII, Encoding.BINARY, Encoding.BINARY_COMPRESSED)
    },
    **{
        f"{e}.ply": lambda path, e=e: trimesh.PointCloud(np.tile(POINTS, (9, 1))).export(
            path, encoding=e
        )
        for e in ("ascii", "binary")
    },
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_are_read_and_truncated_ones_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    (cloud,) = read_clouds(path)
    assert np.allclose(cloud, np.tile(POINTS, (9, 1)), atol=1e-6)
    path.write_bytes(path.read_bytes()[:-70])
    with pytest.raises(InputError, match=f"{name}: .*truncated"):
        list(read_clouds(path))


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("name", ["ascii.pcd", "ascii.ply"])
def test_a_text_file_as_people_save_it(tmp_path, name, form):
    WRITERS[name](clean := tmp_path / name)
    path = save(tmp_path, name.upper(), clean.read_text(), form)
    assert np.array_equal(*read_clouds(path), *read_clouds(clean))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("ascii.pcd", b" 108", b" 100", "more than the 100 points"),
        ("binary.pcd", b" 108", b" 100", "more than the 100 points"),
        ("binary.pcd", b"WIDTH 108", b"WIDTH 7", "108 points, as 7×1"),
        ("binary.pcd", b"x y z", b"x y d", "needs x, y and z"),
        ("binary.pcd", b"COUNT 1 1 1", b"COUNT 1 1 99999999", "numbers in one point"),
        ("binary.pcd", b"DATA", b"DAT", "header has no end"),
        ("ascii.ply", b"vertex 108", b"vertex 100", "more than the 100 points"),
    ],
)
def test_a_header_that_disagrees_with_its_points_is_refused(tmp_path, name, old, new, cause):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        list(read_clouds(path))


def test_the_corners_of_a_coarse_mesh_are_no_cloud(tmp_path):
    trimesh.creation.box().export(tmp_path / "box.ply")
    with pytest.raises(InputError, match="too coarse for a cloud"):
        list(read_clouds(tmp_path / "box.ply"))


def test_a_topic_of_a_bag(tmp_path):
    with Writer(tmp_path / "bag", version=9) as bag:
        for topic, count in ("/left", 1), ("/right", 2):
            connection = bag.add_connection(topic, CLOUD, typestore=TYPES)
            for k in range(count):
                bag.write(connection, k, TYPES.serialize_cdr(message(points=POINTS + k), CLOUD))
    assert np.array_equal(list(read_clouds(tmp_path / "bag", "right")), [POINTS, POINTS + 1])
    with pytest.raises(InputError, match=r"cloud topics: \['/left', '/right'\]"):
        list(read_clouds(tmp_path / "bag"))


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize(
    "header",
    [
        "VERSION .5\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 4\nHEIGHT 3\nPOINTS 12",
        "VERSION 0.6\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 12\nPOINTS 12",
        "# no version\nCOLUMNS x y z\nPOINTS 12",
    ],
)
def test_an_old_pcd_header_gets_the_defaults_of_pcl(tmp_path, header, is_binary):
    rows = "".join(f"{x} {y} {z}\n" for x, y, z in POINTS.tolist()).encode()
    data = b"binary\n" + POINTS.tobytes() if is_binary else b"ascii\n" + rows
    (path := tmp_path / "old.pcd").write_bytes(f"{header}\nDATA ".encode() + data)
    assert np.array_equal(next(read_clouds(path)), POINTS)


@pytest.mark.parametrize("name", ["ascii.pcd", "ascii.ply"])
def test_lines_may_end_in_cr_alone(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    (expected,) = read_clouds(path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r"))
    assert np.array_equal(*read_clouds(path), expected)
