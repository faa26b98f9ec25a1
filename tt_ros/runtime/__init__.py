"""A node's process, parameters and topics. It imports nothing else of `tt_ros`."""
