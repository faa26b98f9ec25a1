// Follows a stream of segments, and takes a new one only where it continues the current motion.
//
// Every segment ends at rest, so one that is late, lost or refused means braking and never a jump.
// The follower's time advances with the control cycles, and is set from the wall clock only at rest.

#pragma once

#include <cstdint>
#include <deque>

#include "segment.hpp"

namespace tt_motion
{

// The fields of tt_motion/SegmentStatus.
struct FollowerStatus
{
  std::int64_t time_ns = 0;
  std::int64_t accepted_ns = 0, refused_ns = 0;
  std::int64_t latency_ns = 0;
  const char* refusal = "";
  bool is_moving = false;
};

class SegmentFollower
{
public:
  // Holds these positions.
  explicit SegmentFollower(const std::vector<double>& positions);

  // Takes a segment that arrives at the wall clock's `now_ns`. Returns why not, or null.
  //
  // A stamped segment with a waypoint at time zero must continue the motion exactly. Any other
  // starts on arrival or at its stamp, whichever is later, with a spline from the current command.
  const char* splice(Segment segment, std::int64_t now_ns);

  // Slows to rest along the current path, at about this deceleration of the fastest joint.
  void brake(double deceleration, std::int64_t now_ns);

  // Goes on by one cycle. It neither allocates nor frees, and so is safe in a real-time loop.
  const Command& advance(std::int64_t elapsed_ns);

  const Command& command() const { return command_; }
  const FollowerStatus& status() const { return status_; }

private:
  const char* continue_with(Segment& segment, std::int64_t now_ns);
  const char* lead_into(Segment& segment, std::int64_t now_ns);
  void enqueue(Segment segment);
  void sample(std::int64_t time_ns, Command& command) const;

  // By stamp. Each one counts until the next one starts.
  std::deque<Segment> queue_;
  Command command_;
  FollowerStatus status_;
};

}  // namespace tt_motion
