"""The contract of a method, and the driver that runs it: the loop, stopping, the history and the result."""
