#include "shared_follower.hpp"

#include <algorithm>
#include <limits>

namespace tt_motion
{

Segment read_segment(const trajectory_msgs::msg::JointTrajectory& message,
                     const std::vector<std::string>& joints)
{
  const auto& names = message.joint_names;
  const auto& points = message.points;
  using Point = trajectory_msgs::msg::JointTrajectoryPoint;
  const auto all_have = [&](auto field)
  {
    return std::all_of(points.begin(), points.end(),
                       [&](const Point& point) { return !(point.*field).empty(); });
  };
  const auto spline = !all_have(&Point::velocities)     ? Spline::kLinear
                      : all_have(&Point::accelerations) ? Spline::kQuintic
                                                        : Spline::kCubic;
  const auto& stamp = message.header.stamp;
  Segment segment{std::int64_t{stamp.sec} * 1'000'000'000 + stamp.nanosec, spline, {}};
  constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
  for (const Point& point : points)
  {
    Command command;
    for (const std::string& joint : joints)
    {
      const std::size_t column = std::find(names.begin(), names.end(), joint) - names.begin();
      const auto value = [&](const std::vector<double>& values, double if_empty)
      {
        const bool is_given = values.size() == names.size() && column < names.size();
        return values.empty() ? if_empty : is_given ? values[column] : kMissing;
      };
      command.push_back({value(point.positions, kMissing), value(point.velocities, 0.0),
                         value(point.accelerations, 0.0), value(point.effort, 0.0)});
    }
    const auto& time = point.time_from_start;
    segment.waypoints.push_back({time.sec + time.nanosec / 1e9, std::move(command)});
  }
  return segment;
}

}  // namespace tt_motion
