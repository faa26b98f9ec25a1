// The torque that makes one joint follow its command, on a robot that cancels its own weight.

#pragma once

#include <algorithm>
#include <cmath>

#include "segment.hpp"

namespace tt_motion
{

struct ServoGains
{
  double p = 0.0, d = 0.0, i = 0.0;
  double i_clamp = 0.0;  // the most torque that the integral term gives
  // What a rigid-body model of the links leaves out.
  double rotor_inertia = 0.0, viscous_friction = 0.0, coulomb_friction = 0.0;
  double max_step = 0.0;  // the most that the torque changes in a cycle; zero for no limit
};

class JointServo
{
public:
  explicit JointServo(const ServoGains& gains) : gains_(gains) {}

  double torque(const JointCommand& command, double position, double velocity, double elapsed_s)
  {
    const double error = command.position - position;
    integral_ = std::clamp(integral_ + gains_.i * error * elapsed_s, -gains_.i_clamp, gains_.i_clamp);
    // Friction goes by the commanded velocity, since the measured one would make the joint chatter.
    const double drive = gains_.rotor_inertia * command.acceleration +
                         gains_.viscous_friction * command.velocity +
                         gains_.coulomb_friction * std::tanh(command.velocity / kSlipVelocity);
    const double wanted =
        command.effort + drive + gains_.p * error + gains_.d * (command.velocity - velocity) + integral_;
    const double step = gains_.max_step ? gains_.max_step : INFINITY;
    return torque_ = std::clamp(wanted, torque_ - step, torque_ + step);
  }

private:
  static constexpr double kSlipVelocity = 0.02;

  ServoGains gains_;
  double integral_ = 0.0, torque_ = 0.0;
};

}  // namespace tt_motion
