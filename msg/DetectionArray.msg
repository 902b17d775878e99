# The objects one sensor saw at one moment. The arrays are flat, because nested messages cost
# too much at a station's rates. Every array but `positions` may be left empty.

uint8 VERSION=2  # The layout described here.

std_msgs/Header header  # Stamp of the sensor data; the tracking frame.
uint8 version 2         # The layout this message was written in.
string sensor           # Tells sensors that share the topic apart.
float64[] positions     # [m] x, y of each detection.
float64[] covariances   # [m^2] xx, xy, yx, yy of each; all 0 for the tracker's default noise.
float64[] sizes         # [m] Length, width of each; 0 where unknown.
float64[] confidences   # [0..1] Probability that each is a real object.
string[] tags           # Badge, marker or number plate of each; "" for none.
View[<=1] view          # What the sensor could see, if it knows.
string[] classes        # person, cyclist, car or any other name of each; "" where unknown.
float64[] yaws          # [rad] Direction of the length of each, from the x axis; NaN where unknown.
float64[] heights       # [m] 0 where unknown.
