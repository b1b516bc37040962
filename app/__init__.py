"""The rulstream service. Nothing here is a public interface: use HTTP or the command line."""
