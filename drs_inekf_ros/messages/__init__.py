"""ROS messages to samples and back. The nodes and replay share it; it needs no ROS."""
