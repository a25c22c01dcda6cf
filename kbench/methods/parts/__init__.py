"""The parts of which most methods are made: a selection, a step, an extrapolation and a map."""
