# A named rectangle, and who is or soon will be inside it.

string name           # As given in `zones.areas`.
float64 x_min         # [m] In the frame of the enclosing message.
float64 y_min         # [m]
float64 x_max         # [m]
float64 y_max         # [m]
RangeMatch[] inside   # Likely inside now; `probability` is for now and `time` is 0.
RangeMatch[] coming   # Not yet inside, but likely to be within `zones.horizon`; soonest first.
uint64 entries        # Tracks that have entered since the start or the last reset.
uint64 exits          # Tracks that have left, or ended inside.
