__version__ = "0.2.0"
VERSION = tuple(int(part) for part in __version__.split(".")[:3])
