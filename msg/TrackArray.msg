# All tracks at one cycle. Published every cycle, also when there are none.

uint8 VERSION=2  # The layout described here.

std_msgs/Header header  # Stamp of the sensor data; the tracking frame.
uint8 version 2         # The layout this message was written in.
Track[] tracks          # One for each object.
Group[] groups          # One for each group among `tracks`.
Relink[] relinks        # Identities revised in this cycle.
View[] views            # What the sensors could see. Filled on `fragments` only; optional.
