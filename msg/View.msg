# How far one sweep could see in each direction, in the frame of the enclosing message.

float64[2] origin        # [m] x and y of the sensor.
float64 angle_min        # [rad] Direction of the first ray.
float64 angle_increment  # [rad] Between rays; positive.
float64 range_max        # [m] The sensor's reach. A ray this long hit nothing.
float32[] ranges         # [m] Free distance along each ray.
