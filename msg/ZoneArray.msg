# All zones at one cycle.

uint8 VERSION=1  # The layout described here.

std_msgs/Header header  # Stamp and frame of the tracks.
uint8 version 1         # The layout this message was written in.
Zone[] zones            # In the order of `zones.areas`.
