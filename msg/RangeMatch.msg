# A track that is likely enough to be inside a region at some time in an interval.

uint64 id            # The track's id.
float64 probability  # [0..1] Its highest probability of being inside during the interval.
float64 time         # [s] After the header's stamp: when the threshold is first reached.
