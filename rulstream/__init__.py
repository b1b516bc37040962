"""The rulstream distribution's own package. It imports neither the server nor the engine."""

from importlib.metadata import version

__version__ = version("rulstream")
