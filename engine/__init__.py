"""The mathematics of rulstream: no I/O, no clock and no global random state."""
