"""Point clouds, read and written a chunk at a time, so that their size does not matter."""

from computations.clouds.cloud import Cloud
from computations.clouds.files import open_cloud
from computations.clouds.georeferencing import georeference
from computations.clouds.merging import merge

__all__ = ["Cloud", "georeference", "merge", "open_cloud"]
