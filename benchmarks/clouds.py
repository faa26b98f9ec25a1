"""Two table-top clouds of the Point Cloud Library's test data."""

from tt_robot import make_pose

CAMERAS = {
    "milk_cartoon_all_small_clorox.pcd": make_pose(
        (1.168, 0.043, 0.464), (0.6252, 0.6283, -0.3266, -0.3282)
    ),
    "table_scene_mug_stereo_textured.pcd": make_pose(
        (1.15, -0.06, 0.521), (0.615, 0.6251, -0.337, -0.3426)
    ),
}
"""By file name, the camera's pose that puts the table at z = 0."""
