// The servo and the cycle clock, on one simulated joint. test/segment_controller runs it.

#include <cstdio>
#include <cstdlib>

#include "cycle_clock.hpp"
#include "joint_servo.hpp"

using namespace tt_motion;

namespace
{

void expect(bool holds, const char* what)
{
  if (!holds)
  {
    std::fprintf(stderr, "failed: %s\n", what);
    std::exit(1);
  }
}

struct Errors
{
  double largest = 0.0, last = 0.0;
};

// A wrist joint under a constant load, which is sent 1 rad in 0.8 s.
Errors track(const ServoGains& gains, double load)
{
  const Segment move{0, Spline::kQuintic, {{0.0, {{0.0}}}, {0.8, {{1.0}}}}};
  JointServo servo(gains);
  Command command(1);
  Errors errors;
  double position = 0.0, velocity = 0.0;
  for (std::int64_t ms = 0; ms < 3000; ++ms)
  {
    move.sample(ms * 1'000'000, command);
    errors.last = std::abs(command[0].position - position);
    errors.largest = std::max(errors.largest, errors.last);
    const double torque = servo.torque(command[0], position, velocity, 1e-3);
    const double acceleration = (torque + load - 0.3 * velocity) / 0.2;
    position += 1e-3 * (velocity + 0.5e-3 * acceleration);
    velocity += 1e-3 * acceleration;
  }
  return errors;
}

}  // namespace

int main()
{
  expect(track({50, 5}, 0).largest > 0.02, "PD gains alone lag");
  expect(track({50, 5, 0, 0, 0.2, 0.3}, 0).largest < 1e-3, "feed-forward removes the lag");
  expect(track({50, 5, 250, 1}, 0.5).last < 1e-5, "the integral term removes an offset");
  expect(std::abs(track({50, 5, 250, 1}, 3).last - 2.0 / 50) < 1e-4, "but only up to its clamp");

  JointServo limited({600, 30, 0, 0, 0, 0, 0, 0.95});
  expect(limited.torque({1.0}, 0, 0, 1e-3) == 0.95 && limited.torque({-1.0}, 0, 0, 1e-3) == 0,
         "the torque keeps its rate");

  CycleClock clock(1e-3);
  double total_s = 0.0;
  for (int k = 0; k < 100; ++k)
  {
    const double elapsed_s = clock.elapsed_s(k % 2 ? 0.6e-3 : 1.4e-3);
    expect(std::abs(elapsed_s - 1e-3) < 1e-5, "jitter is left out");
    total_s += elapsed_s;
  }
  total_s += clock.elapsed_s(6e-3);
  expect(std::abs(total_s - 0.106) < 1e-3, "missed cycles are made up for at once, to within one");
  for (int k = 0; k < 500; ++k)
    total_s += clock.elapsed_s(1e-3);
  expect(std::abs(total_s - 0.606) < 1e-6, "and in the end wholly");
  expect(clock.elapsed_s(0.5) <= 0.02, "a long stop is not");
  for (int k = 0; k < 10; ++k)
    expect(clock.elapsed_s(-1.0) >= 0, "time never goes back");
}
