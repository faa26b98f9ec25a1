#include "segment.hpp"

#include <algorithm>
#include <cmath>

namespace tt_motion
{
namespace
{

// They allow for times that were rounded to nanoseconds, and for no more.
constexpr double kSamePosition = 1e-7, kSameVelocity = 1e-6, kSameAcceleration = 1e-3;
constexpr double kLongestS = 1e6;
constexpr std::int64_t kLatestStampNs = std::int64_t{1} << 62;

JointCommand interpolate(const JointCommand& a, const JointCommand& b, Spline spline, double h, double u)
{
  // The coefficients are those of a polynomial in u, the fraction of the interval's h seconds.
  const double rise = b.position - a.position, v0 = a.velocity * h, v1 = b.velocity * h;
  const double a0 = a.acceleration * h * h, a1 = b.acceleration * h * h;
  double c1 = rise, c2 = 0.0, c3 = 0.0, c4 = 0.0, c5 = 0.0;
  if (spline == Spline::kCubic)
  {
    c1 = v0;
    c2 = 3 * rise - 2 * v0 - v1;
    c3 = v0 + v1 - 2 * rise;
  }
  else if (spline == Spline::kQuintic)
  {
    c1 = v0;
    c2 = a0 / 2;
    c3 = 10 * rise - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1;
    c4 = -15 * rise + 8 * v0 + 7 * v1 + 1.5 * a0 - a1;
    c5 = 6 * rise - 3 * v0 - 3 * v1 - 0.5 * a0 + 0.5 * a1;
  }
  return {a.position + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5)))),
          (c1 + u * (2 * c2 + u * (3 * c3 + u * (4 * c4 + u * 5 * c5)))) / h,
          (2 * c2 + u * (6 * c3 + u * (12 * c4 + u * 20 * c5))) / (h * h),
          a.effort + u * (b.effort - a.effort)};
}

bool is_finite(const JointCommand& joint)
{
  return std::isfinite(joint.position + joint.velocity + joint.acceleration + joint.effort);
}

}  // namespace

const char* Segment::defect(std::size_t joint_count) const
{
  if (waypoints.empty())
    return "it has no points";
  if (stamp_ns < 0 || stamp_ns > kLatestStampNs)
    return "its stamp is out of range";
  for (std::size_t k = 0; k < waypoints.size(); ++k)
  {
    const auto& [time_s, joints] = waypoints[k];
    if (!(k ? time_s > waypoints[k - 1].time_s : time_s >= 0) || time_s > kLongestS)
      return "its times are negative, too long or not increasing";
    if (joints.size() != joint_count || !std::all_of(joints.begin(), joints.end(), is_finite))
      return "a point lacks a finite value for a joint";
  }
  return is_at_rest(waypoints.back().joints) ? nullptr : "it does not end at rest";
}

std::int64_t Segment::end_ns() const
{
  return stamp_ns + std::llround(1e9 * waypoints.back().time_s);
}

std::int64_t Segment::departure_ns() const
{
  const Command& first = waypoints.front().joints;
  const auto moved = std::find_if(waypoints.begin() + 1, waypoints.end(),
                                  [&](const auto& point) { return !is_continuous(point.joints, first); });
  return stamp_ns + std::llround(1e9 * std::prev(moved)->time_s);
}

void Segment::sample(std::int64_t time_ns, Command& command) const
{
  const double time_s = static_cast<double>(time_ns - stamp_ns) / 1e9;
  const auto next = std::upper_bound(waypoints.begin(), waypoints.end(), time_s,
                                     [](double time, const Waypoint& point) { return time < point.time_s; });
  if (next == waypoints.begin() || next == waypoints.end())
  {
    const Command& held = (next == waypoints.begin() ? waypoints.front() : waypoints.back()).joints;
    for (std::size_t j = 0; j < command.size(); ++j)
      command[j] = {held[j].position, 0.0, 0.0, held[j].effort};
    return;
  }
  const Waypoint& last = *std::prev(next);
  const double h = next->time_s - last.time_s;
  for (std::size_t j = 0; j < command.size(); ++j)
    command[j] = interpolate(last.joints[j], next->joints[j], spline, h, (time_s - last.time_s) / h);
}

bool is_at_rest(const Command& command)
{
  return std::all_of(command.begin(), command.end(),
                     [](const JointCommand& joint) { return std::abs(joint.velocity) <= kSameVelocity; });
}

double distance(const Command& a, const Command& b)
{
  double largest = 0.0;
  for (std::size_t j = 0; j < a.size(); ++j)
    largest = std::max(largest, std::abs(a[j].position - b[j].position));
  return largest;
}

bool is_continuous(const Command& a, const Command& b)
{
  return std::equal(a.begin(), a.end(), b.begin(),
                    [](const auto& x, const auto& y)
                    {
                      return std::abs(x.position - y.position) <= kSamePosition &&
                             std::abs(x.velocity - y.velocity) <= kSameVelocity &&
                             std::abs(x.acceleration - y.acceleration) <= kSameAcceleration;
                    });
}

}  // namespace tt_motion
