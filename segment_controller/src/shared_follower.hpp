// The follower as the real-time loop and the ROS callbacks share it.

#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include <realtime_tools/mutex.hpp>
#include <trajectory_msgs/msg/joint_trajectory.hpp>

#include "segment_follower.hpp"

namespace tt_motion
{

struct SharedFollower
{
  // Held for microseconds. It lends its holder the loop's priority while the loop waits.
  realtime_tools::prio_inherit_mutex mutex;
  // Empty while the controller is not active.
  std::optional<SegmentFollower> follower;
  std::vector<double> measured;
  std::int64_t cycle_stamp_ns = 0;
};

// The message as a segment of these joints. If it lacks one, the segment has that defect.
Segment read_segment(const trajectory_msgs::msg::JointTrajectory& message,
                     const std::vector<std::string>& joints);

}  // namespace tt_motion
