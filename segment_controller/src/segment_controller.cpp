// tt_motion/SegmentController: the segment follower and the joint servos under ros2_control.

#include <chrono>
#include <cmath>
#include <stdexcept>

#include <controller_interface/controller_interface.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <tt_motion/msg/segment_status.hpp>

#include "callback_thread.hpp"
#include "cycle_clock.hpp"
#include "joint_servo.hpp"
#include "shared_follower.hpp"
#include "trajectory_action.hpp"

namespace tt_motion
{

using controller_interface::CallbackReturn;
using controller_interface::interface_configuration_type;
using controller_interface::InterfaceConfiguration;
using trajectory_msgs::msg::JointTrajectory;

class SegmentController : public controller_interface::ControllerInterface
{
public:
  CallbackReturn on_init() override { return CallbackReturn::SUCCESS; }

  CallbackReturn on_configure(const rclcpp_lifecycle::State&) override
  {
    const auto node = get_node();
    TrajectoryAction::Limits limits{};
    try
    {
      read_joints();
      limits = {number("path_tolerance", 0.05), number("goal_tolerance", 0.01), number("settling_time", 0.5),
                number("stop_deceleration", 3.0)};
      if (!limits.deceleration)
        throw std::invalid_argument("stop_deceleration must be above 0");
    }
    catch (const std::exception& error)
    {
      RCLCPP_ERROR(node->get_logger(), "%s", error.what());
      return CallbackReturn::FAILURE;
    }
    shared_.measured.assign(joints_.size(), 0.0);
    velocities_.assign(joints_.size(), 0.0);
    rclcpp::SubscriptionOptions options;
    const auto group = options.callback_group = callbacks_.emplace(*node).group();
    action_.emplace(node, group, joints_, limits, shared_);
    statuses_ = node->create_publisher<msg::SegmentStatus>("~/status", 1);
    segments_ = node->create_subscription<JointTrajectory>(
        "~/joint_trajectory", kQueueDepth, [this](const JointTrajectory& one) { receive(one); }, options);
    timer_ = node->create_wall_timer(kStatusPeriod, [this] { report(); }, group);
    callbacks_->start();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_activate(const rclcpp_lifecycle::State&) override
  {
    const std::lock_guard lock(shared_.mutex);
    if (!measure())
    {
      RCLCPP_ERROR(get_node()->get_logger(), "a joint's position or velocity is not finite");
      return CallbackReturn::FAILURE;
    }
    shared_.follower.emplace(shared_.measured);
    shared_.cycle_stamp_ns = 0;
    servos_ = std::vector<JointServo>(gains_.begin(), gains_.end());
    clock_.emplace(1.0 / get_update_rate());
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const rclcpp_lifecycle::State&) override
  {
    const std::lock_guard lock(shared_.mutex);
    shared_.follower.reset();
    // Some hardware would go on applying the last torque.
    for (std::size_t j = 0; is_effort() && j < command_interfaces_.size(); ++j)
      std::ignore = command_interfaces_[j].set_value(0.0);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const rclcpp_lifecycle::State&) override
  {
    callbacks_.reset();
    timer_.reset();
    segments_.reset();
    statuses_.reset();
    action_.reset();
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override
  {
    InterfaceConfiguration configuration{interface_configuration_type::INDIVIDUAL, {}};
    for (const auto& joint : joints_)
      configuration.names.push_back(joint + "/" + command_interface_);
    return configuration;
  }

  InterfaceConfiguration state_interface_configuration() const override
  {
    InterfaceConfiguration configuration{interface_configuration_type::INDIVIDUAL, {}};
    for (const auto& joint : joints_)
    {
      configuration.names.push_back(joint + "/position");
      configuration.names.push_back(joint + "/velocity");
    }
    return configuration;
  }

  controller_interface::return_type update(const rclcpp::Time& time, const rclcpp::Duration& period) override
  {
    const std::lock_guard lock(shared_.mutex);
    if (!shared_.follower || !measure())
      return controller_interface::return_type::ERROR;
    shared_.cycle_stamp_ns = time.nanoseconds();
    // In positions, making up for a missed cycle would be a step.
    const double elapsed_s = is_effort() ? clock_->elapsed_s(period.seconds()) : 1.0 / get_update_rate();
    const Command& command = shared_.follower->advance(std::llround(1e9 * elapsed_s));
    for (std::size_t j = 0; j < joints_.size(); ++j)
    {
      const double value = is_effort()
                               ? servos_[j].torque(command[j], shared_.measured[j], velocities_[j], elapsed_s)
                               : command[j].position;
      std::ignore = command_interfaces_[j].set_value(value);  // the next cycle tries again
    }
    return controller_interface::return_type::OK;
  }

private:
  static constexpr std::size_t kQueueDepth = 100;
  static constexpr std::chrono::milliseconds kStatusPeriod{10};

  bool is_effort() const { return command_interface_ == "effort"; }

  // A parameter that is not negative, which may be written without a decimal point.
  double number(const std::string& name, double fallback)
  {
    if (!get_node()->has_parameter(name))
    {
      rcl_interfaces::msg::ParameterDescriptor any_type;
      any_type.dynamic_typing = true;
      get_node()->declare_parameter(name, rclcpp::ParameterValue(fallback), any_type);
    }
    const auto given = get_node()->get_parameter(name);
    const double value = given.get_type() == rclcpp::PARAMETER_INTEGER  ? given.as_int()
                         : given.get_type() == rclcpp::PARAMETER_DOUBLE ? given.as_double()
                                                                        : NAN;
    if (!(value >= 0 && std::isfinite(value)))
      throw std::invalid_argument(name + " must be a number that is not negative");
    return value;
  }

  void read_joints()
  {
    joints_ = auto_declare<std::vector<std::string>>("joints", {});
    const auto interfaces = auto_declare<std::vector<std::string>>("command_interfaces", {});
    command_interface_ = interfaces.size() == 1 ? interfaces.front() : "";
    if (joints_.empty() || !(is_effort() || command_interface_ == "position"))
      throw std::invalid_argument("it needs joints, and command_interfaces [effort] or [position]");
    const double max_step = number("max_effort_rate", 0) / get_update_rate();
    gains_.clear();
    for (const auto& joint : joints_)
    {
      const auto gain = [&](const char* name) { return number("gains." + joint + "." + name, 0); };
      gains_.push_back({gain("p"), gain("d"), gain("i"), gain("i_clamp"), gain("rotor_inertia"),
                        gain("viscous_friction"), gain("coulomb_friction"), max_step});
      if (is_effort() && !(gains_.back().p && gains_.back().d))
        throw std::invalid_argument("effort commands need the gains p and d of " + joint);
    }
  }

  // Reads the joints, and returns whether they are finite. A busy interface keeps its last value.
  bool measure()
  {
    double sum = 0.0;
    for (std::size_t j = 0; j < joints_.size(); ++j)
    {
      auto& position = shared_.measured[j];
      const auto read = state_interfaces_[2 * j].get_optional();
      // No joint moves by half a turn in a cycle, so that is a driver that wraps a continuous one.
      position = shared_.follower ? position + std::remainder(read.value_or(position) - position, 2 * M_PI)
                                  : read.value_or(NAN);
      velocities_[j] = state_interfaces_[2 * j + 1].get_optional().value_or(velocities_[j]);
      sum += position + velocities_[j];
    }
    return std::isfinite(sum);
  }

  void receive(const JointTrajectory& message)
  {
    Segment segment = read_segment(message, joints_);
    const char* refusal = "the controller is not active";
    const std::int64_t now_ns = get_node()->now().nanoseconds();
    if (const std::lock_guard lock(shared_.mutex); shared_.follower)
      refusal = shared_.follower->splice(std::move(segment), now_ns);
    if (refusal)
    {
      RCLCPP_WARN_THROTTLE(get_node()->get_logger(), *get_node()->get_clock(), 5000,
                           "a trajectory was refused: %s", refusal);
    }
  }

  void report()
  {
    publish_status();
    action_->supervise();
  }

  void publish_status()
  {
    msg::SegmentStatus message;
    message.commanded.resize(joints_.size());
    message.measured.resize(joints_.size());
    FollowerStatus status;
    {
      const std::lock_guard lock(shared_.mutex);
      if (!shared_.follower || !shared_.cycle_stamp_ns)
        return;
      status = shared_.follower->status();
      message.header.stamp = rclcpp::Time(shared_.cycle_stamp_ns);
      for (std::size_t j = 0; j < joints_.size(); ++j)
      {
        message.commanded[j] = shared_.follower->command()[j].position;
        message.measured[j] = shared_.measured[j];
      }
    }
    message.joint_names = joints_;
    message.time = rclcpp::Time(status.time_ns);
    message.is_moving = status.is_moving;
    message.accepted = rclcpp::Time(status.accepted_ns);
    message.refused = rclcpp::Time(status.refused_ns);
    message.refusal = status.refusal;
    message.latency = status.latency_ns / 1e9;
    statuses_->publish(message);
  }

  std::vector<std::string> joints_;
  std::string command_interface_;
  std::vector<ServoGains> gains_;
  std::vector<JointServo> servos_;
  std::vector<double> velocities_;
  std::optional<CycleClock> clock_;
  SharedFollower shared_;
  std::optional<TrajectoryAction> action_;
  rclcpp::Publisher<msg::SegmentStatus>::SharedPtr statuses_;
  rclcpp::Subscription<JointTrajectory>::SharedPtr segments_;
  rclcpp::TimerBase::SharedPtr timer_;
  std::optional<CallbackThread> callbacks_;  // last, so that it ends first
};

}  // namespace tt_motion

PLUGINLIB_EXPORT_CLASS(tt_motion::SegmentController, controller_interface::ControllerInterface)
