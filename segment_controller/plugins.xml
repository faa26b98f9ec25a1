<library path="tt_motion_segment_controller">
  <class name="tt_motion/SegmentController" type="tt_motion::SegmentController"
         base_class_type="controller_interface::ControllerInterface">
    <description>Follows streamed trajectories, and refuses one that would be a jump.</description>
  </class>
</library>
