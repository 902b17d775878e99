import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.reporting.markers import Marker
from trackflow_ros.reporting.markers.encoding import encode_markers

TYPE = "visualization_msgs/msg/MarkerArray"
texts = st.text("aé ", max_size=9)


@given(texts, st.lists(st.tuples(texts, texts, st.integers(0, 3), st.booleans()), max_size=4))
def test_rosbags_reads_the_markers_and_writes_the_same_bytes(frame, contents):
    markers = [
        Marker(
            namespace,
            position=(1.0, 2.0, 3.0),
            points=np.arange(3.0 * count).reshape(-1, 3),
            colours=np.full((count * coloured, 4), 0.5),
            text=text,
            id=number,
            lifetime=1.5,
        )
        for number, (namespace, text, count, coloured) in enumerate(contents)
    ]
    data = encode_markers(markers, 7 * 10**9 + 8, frame)
    array = stock_types().deserialize_cdr(data, TYPE)
    assert bytes(stock_types().serialize_cdr(array, TYPE)) == data
    for read, marker in zip(array.markers, markers, strict=True):
        assert (read.ns, read.id, read.text) == (marker.namespace, marker.id, marker.text)
        assert (read.header.frame_id, read.header.stamp.nanosec) == (frame, 8)
        assert (read.pose.position.z, read.pose.orientation.w) == (3, 1)
        assert (read.lifetime.sec, read.lifetime.nanosec) == (1, 5 * 10**8)
        assert [[p.x, p.y, p.z] for p in read.points] == marker.points.tolist()
        assert [colour.a for colour in read.colors] == marker.colours[:, 3].tolist()
