"""The parts that choose rows."""
