"""Point clouds, read and written a chunk at a time, so that their size does not matter."""

from computations.clouds.cloud import Cloud, Thinned
from computations.clouds.files import open_cloud
from computations.clouds.georeferencing import georeference
from computations.clouds.merging import merge as merge

__all__ = ["Cloud", "Thinned", "georeference", "open_cloud"]
