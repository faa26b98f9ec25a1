// The follower for Python's ctypes, so that the simulated arm runs this very code.

#include "segment_follower.hpp"

using tt_motion::SegmentFollower;

extern "C"
{
  SegmentFollower* tt_follower_create(std::size_t joint_count, const double* positions)
  {
    return new SegmentFollower({positions, positions + joint_count});
  }

  void tt_follower_destroy(SegmentFollower* follower)
  {
    delete follower;
  }

  // `states` is points x orders x joints. Returns why the segment was refused, or null.
  const char* tt_follower_splice(SegmentFollower* follower, std::int64_t stamp_ns, std::int64_t now_ns,
                                 std::size_t point_count, std::size_t orders, const double* times_s,
                                 const double* states)
  {
    const std::size_t count = follower->command().size();
    tt_motion::Segment segment{stamp_ns, static_cast<tt_motion::Spline>(orders), {}};
    for (std::size_t k = 0; k < point_count; ++k, states += orders * count)
    {
      tt_motion::Command joints(count);
      for (std::size_t j = 0; j < count; ++j)
      {
        joints[j] = {states[j], orders > 1 ? states[count + j] : 0.0,
                     orders > 2 ? states[2 * count + j] : 0.0, 0.0};
      }
      segment.waypoints.push_back({times_s[k], std::move(joints)});
    }
    return follower->splice(std::move(segment), now_ns);
  }

  void tt_follower_brake(SegmentFollower* follower, double deceleration, std::int64_t now_ns)
  {
    follower->brake(deceleration, now_ns);
  }

  // Writes cycles x joints positions.
  void tt_follower_advance(SegmentFollower* follower, std::size_t cycles, std::int64_t cycle_ns,
                           double* positions)
  {
    for (std::size_t k = 0; k < cycles; ++k)
      for (const auto& joint : follower->advance(cycle_ns))
        *positions++ = joint.position;
  }

  const tt_motion::FollowerStatus* tt_follower_status(const SegmentFollower* follower)
  {
    return &follower->status();
  }

}  // extern "C"
