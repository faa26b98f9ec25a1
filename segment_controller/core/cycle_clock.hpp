// How far a motion advances in a control cycle.

#pragma once

#include <algorithm>
#include <cmath>

namespace tt_motion
{

// A computer's jitter would be noise in the torque, but the arm moves on through a missed cycle. So
// cycles count as nominal while that stays near the measured time, and make up for it beyond that.
class CycleClock
{
public:
  explicit CycleClock(double nominal_s) : nominal_s_(nominal_s) {}

  double elapsed_s(double measured_s)
  {
    behind_s_ += std::clamp(measured_s, 0.0, std::max(kLongestS, nominal_s_)) - nominal_s_;
    const double jitter_s = std::clamp(behind_s_, -nominal_s_, nominal_s_);
    const double correction_s = std::max(behind_s_ - (1 - kPull) * jitter_s, -nominal_s_);
    behind_s_ -= correction_s;
    return nominal_s_ + correction_s;
  }

private:
  // A Franka stops after this long without a command, so no more time is ever made up for.
  static constexpr double kLongestS = 0.02;
  static constexpr double kPull = 0.02;

  double nominal_s_, behind_s_ = 0.0;
};

}  // namespace tt_motion
