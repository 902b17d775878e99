# One tracked object at the stamp of its TrackArray, in that array's frame.

uint8 SEEN=0       # A sensor sees the object.
uint8 OCCLUDED=1   # The object is hidden; position and velocity are predicted.
uint8 TENTATIVE=2  # Too new to trust. Appears on `fragments`, never on `tracks`.

uint64 id           # Identity, from 1. Holds through occlusions and is never reused.
uint64 fragment_id  # The unbroken stretch of sightings that the estimate rests on.
uint64 group_id     # The group the object moves with; 0 for none.
uint8 state         # SEEN, OCCLUDED or TENTATIVE.

geometry_msgs/Point position    # [m] Centre on the ground plane; z is 0.
geometry_msgs/Vector3 velocity  # [m/s] z is 0.
float64[16] covariance          # [m and m/s, squared] Of (x, y, vx, vy), row by row.
geometry_msgs/Vector3 size      # [m] x is length, y is width, z is height; 0 where unknown.
float64 confidence              # [0..1] Belief that the object is real and still there.
float64 age                     # [s] Time since the first sighting.

float64[2] measured        # [m] This cycle's unfiltered x and y, if measured_variance > 0.
float64 measured_variance  # [m^2] Noise of `measured` per axis; 0 if there is no measurement.

float64 yaw   # [rad] Heading, from the x axis, if has_yaw. The length lies along it.
bool has_yaw  # Whether a detector has given a heading.

string tag         # A badge, marker or number plate read from the object; empty for none.
string class_name  # person, cyclist, car or the detector's own name; empty if unknown.
