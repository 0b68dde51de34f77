"""The /tf publisher."""

from __future__ import annotations

from typing import Any

from ..messages import names
from .runtime import OUTPUT_QOS, message_class

NO_TF = (
    "There is no /tf: the tf2_msgs package is not installed. Odometry is published all the same."
)


def tf_publisher(node: Any) -> Any:
    """tf2_ros's own publisher where that is installed, and None without tf2_msgs."""
    try:
        from tf2_ros import TransformBroadcaster
    except ImportError:
        kind = message_class(names.TYPES[names.TF])
        return node.create_publisher(kind, names.TF, OUTPUT_QOS) if kind else None
    # sendTransform() would need message objects, which cost more to build than an estimate.
    return TransformBroadcaster(node, OUTPUT_QOS).pub_tf
