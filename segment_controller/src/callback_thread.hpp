// A thread for some of a node's callbacks.

#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include <rclcpp/rclcpp.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>

namespace tt_motion
{

// The controller manager's executor serves every controller's services. Waking it is costly, and a
// segment could wait there behind any of them.
class CallbackThread
{
public:
  explicit CallbackThread(rclcpp_lifecycle::LifecycleNode& node)
      : node_(node.get_node_base_interface()),
        group_(node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, false))
  {
  }

  ~CallbackThread()
  {
    is_ending_ = true;
    if (thread_.joinable())
      thread_.join();
  }

  const rclcpp::CallbackGroup::SharedPtr& group() const { return group_; }

  // Call it once all callbacks are in the group.
  void start()
  {
    executor_.add_callback_group(group_, node_);
    thread_ = std::thread([this] { run(); });
  }

private:
  void run()
  {
    while (!is_ending_ && rclcpp::ok())
    {
      try
      {
        executor_.spin_once(std::chrono::milliseconds(100));
      }
      catch (const std::exception& error)  // which would end the process that controls the arm
      {
        if (rclcpp::ok())
          RCLCPP_ERROR(rclcpp::get_logger(node_->get_name()), "%s", error.what());
      }
    }
  }

  rclcpp::node_interfaces::NodeBaseInterface::SharedPtr node_;
  rclcpp::CallbackGroup::SharedPtr group_;
  rclcpp::executors::SingleThreadedExecutor executor_;
  std::atomic<bool> is_ending_ = false;
  std::thread thread_;
};

}  // namespace tt_motion
