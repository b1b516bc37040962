"""The Python client of rulstream. It imports neither the server nor the engine.

The types of its answers are in `rulstream.results`. Modules that start with an underscore are private.
"""

from importlib.metadata import version

from rulstream._client import Client
from rulstream._errors import RulstreamError, UnavailableError

__all__ = ["Client", "RulstreamError", "UnavailableError", "__version__"]

__version__ = version("rulstream")
