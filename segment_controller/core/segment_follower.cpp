#include "segment_follower.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tt_motion
{
namespace
{

// A start from rest may be delayed by this much. After that, its scene may be out of date.
constexpr std::int64_t kLatestStartNs = 1'000'000'000;
constexpr std::size_t kMostQueued = 256;
// MoveIt plans from the measured positions, and a torque-controlled arm rests off its command.
constexpr double kStartTolerance = 0.01, kStartCorrectionS = 0.2;
constexpr double kShortestBrakingS = 0.1, kBrakingStepS = 0.01;

}  // namespace

SegmentFollower::SegmentFollower(const std::vector<double>& positions)
{
  for (const double position : positions)
    command_.push_back({position, 0.0, 0.0, 0.0});
  queue_.push_back({0, Spline::kQuintic, {{0.0, command_}}});
}

const char* SegmentFollower::splice(Segment segment, std::int64_t now_ns)
{
  const std::int64_t id_ns = segment.stamp_ns ? segment.stamp_ns : now_ns;
  const char* refusal = segment.defect(command_.size());
  if (!refusal && queue_.size() >= kMostQueued && queue_[1].stamp_ns > status_.time_ns)
    refusal = "too many segments are waiting to start";
  if (!refusal)
  {
    const bool is_timed = segment.stamp_ns && segment.waypoints.front().time_s == 0;
    refusal = is_timed ? continue_with(segment, now_ns) : lead_into(segment, now_ns);
    status_.latency_ns = is_timed ? status_.time_ns - id_ns : 0;
  }
  if (refusal)
  {
    status_.refused_ns = id_ns;
    status_.refusal = refusal;
    return refusal;
  }
  status_.accepted_ns = id_ns;
  enqueue(std::move(segment));
  return nullptr;
}

void SegmentFollower::brake(double deceleration, std::int64_t now_ns)
{
  double fastest = 0.0;
  for (const JointCommand& joint : command_)
    fastest = std::max(fastest, std::abs(joint.velocity));
  // The rate of the path's time falls from 1 to 0 along a smooth step, whose steepest slope is 1.5.
  const double duration_s = std::max(1.5 * fastest / deceleration, kShortestBrakingS);
  const int steps = static_cast<int>(std::ceil(duration_s / kBrakingStepS));
  Segment braking{status_.time_ns, Spline::kQuintic, {}};
  for (int k = 0; k <= steps; ++k)
  {
    const double u = static_cast<double>(k) / steps, rate = 1 - u * u * (3 - 2 * u);
    const double path_s = duration_s * (u - u * u * u * (1 - u / 2));
    Command joints = command_;
    sample(status_.time_ns + std::llround(1e9 * path_s), joints);
    for (JointCommand& joint : joints)
    {
      joint.acceleration *= rate * rate;
      joint.acceleration -= joint.velocity * 6 * u * (1 - u) / duration_s;
      joint.velocity *= rate;
    }
    braking.waypoints.push_back({u * duration_s, std::move(joints)});
  }
  status_.accepted_ns = now_ns;
  enqueue(std::move(braking));
}

const Command& SegmentFollower::advance(std::int64_t elapsed_ns)
{
  status_.time_ns += elapsed_ns;
  status_.is_moving = status_.time_ns < queue_.back().end_ns();
  sample(status_.time_ns, command_);
  return command_;
}

const char* SegmentFollower::continue_with(Segment& segment, std::int64_t now_ns)
{
  if (!status_.is_moving && is_continuous(segment.waypoints.front().joints, command_))
  {
    const std::int64_t departure_ns = segment.departure_ns();
    if (now_ns - departure_ns > kLatestStartNs)
      return "it should have started more than a second ago";
    // A start from rest can wait, so a late one is delayed as a whole.
    status_.time_ns = std::min(now_ns, departure_ns);
    queue_.assign(1, {0, Spline::kQuintic, {{0.0, command_}}});
    return nullptr;
  }
  const std::int64_t seam_ns = std::max(status_.time_ns, segment.stamp_ns);
  Command current = command_, next = command_;
  sample(seam_ns, current);
  segment.sample(seam_ns, next);
  if (!is_continuous(current, next))
  {
    return status_.is_moving ? "it does not continue the current motion"
                             : "it does not start where the command rests";
  }
  return nullptr;
}

const char* SegmentFollower::lead_into(Segment& segment, std::int64_t now_ns)
{
  auto& waypoints = segment.waypoints;
  segment.stamp_ns = status_.time_ns + std::max<std::int64_t>(segment.stamp_ns - now_ns, 0);
  Command current = command_;
  sample(segment.stamp_ns, current);
  if (waypoints.front().time_s == 0)
  {
    if (status_.is_moving || !is_at_rest(waypoints.front().joints))
      return "without a stamp, a point at time zero needs the arm and that point to be at rest";
    if (distance(waypoints.front().joints, current) > kStartTolerance)
      return "it starts more than 0.01 from where the command rests";
    if (is_continuous(waypoints.front().joints, current))
      return nullptr;
    for (Waypoint& waypoint : waypoints)
      waypoint.time_s += kStartCorrectionS;
  }
  waypoints.insert(waypoints.begin(), {0.0, std::move(current)});
  return nullptr;
}

void SegmentFollower::enqueue(Segment segment)
{
  while (!queue_.empty() && queue_.back().stamp_ns >= segment.stamp_ns)
    queue_.pop_back();
  queue_.push_back(std::move(segment));
  while (queue_.size() > 1 && queue_[1].stamp_ns <= status_.time_ns)
    queue_.pop_front();
  status_.is_moving = status_.time_ns < queue_.back().end_ns();
}

void SegmentFollower::sample(std::int64_t time_ns, Command& command) const
{
  const auto started = std::find_if(queue_.rbegin(), queue_.rend(),
                                    [&](const Segment& segment) { return segment.stamp_ns <= time_ns; });
  (started == queue_.rend() ? queue_.front() : *started).sample(time_ns, command);
}

}  // namespace tt_motion
