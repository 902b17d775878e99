# One object's final path, a sample a cycle: links revised, smoothed, gaps filled.
# A long path comes in consecutive pieces under one id.

uint8 VERSION=2  # The layout described here.

std_msgs/Header header  # Stamp of the last sample; the tracking frame.
uint8 version 2         # The layout this message was written in.
uint64 id               # Identity; the object's last id on `tracks` where it had one.
bool finished           # False if another piece follows.
string tag              # Badge, marker or number plate; empty for none.
float64[2] size         # [m] Length and width; 0 where unknown.
int64[] stamps          # [ns] Time of each sample.
float64[] states        # [m, m/s] x, y, vx, vy of each sample.
float64[] variances     # [m^2] Position variance per axis of each sample.
uint64[] group_ids      # Group of each sample; 0 for none.
uint64[] fragment_ids   # Fragment of each sample; 0 in a gap between fragments.
bool[] seen             # Whether a sensor saw the object at each sample.
string class_name       # person, cyclist, car or the detector's own name; empty if unknown.
float64 height          # [m] 0 if unknown.
float64[] yaws          # [rad] Heading of each sample, from the x axis; empty if unknown.
