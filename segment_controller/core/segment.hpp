// A timed motion of all joints that ends at rest.

#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tt_motion
{

struct JointCommand
{
  double position = 0.0, velocity = 0.0, acceleration = 0.0;
  double effort = 0.0;  // feed-forward
};
using Command = std::vector<JointCommand>;

struct Waypoint
{
  double time_s;
  Command joints;
};

// What the waypoints state. As in ros2_control, that decides the spline between them.
enum class Spline
{
  kLinear = 1,
  kCubic = 2,
  kQuintic = 3
};

struct Segment
{
  // When it starts. Zero means on arrival.
  std::int64_t stamp_ns;
  Spline spline;
  std::vector<Waypoint> waypoints;

  // Why it is no motion of that many joints that ends at rest, or null if it is one.
  const char* defect(std::size_t joint_count) const;

  std::int64_t end_ns() const;

  // The last instant at which it still stands on its first waypoint.
  std::int64_t departure_ns() const;

  // Writes the command at a time, without allocating. Beyond either end, the joints stand.
  void sample(std::int64_t time_ns, Command& command) const;
};

bool is_at_rest(const Command& command);

// The largest difference between two commands' positions.
double distance(const Command& a, const Command& b);

// Whether a change from one command to the other leaves no step, up to acceleration.
bool is_continuous(const Command& a, const Command& b);

}  // namespace tt_motion
