"""The portal's settings, in a folder of their own. GEOWEB_TEST_DATABASE=postgresql moves the tests to PostgreSQL."""

import atexit
import os
import shutil
import tempfile

for _name in [name for name in os.environ if name.startswith("GEOWEB_") and not name.startswith("GEOWEB_TEST")]:
    del os.environ[_name]
for _name in ("DATABASE_URL", "REDIS_URL"):
    os.environ.pop(_name, None)
os.environ["GEOWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="geoweb-tests-")
atexit.register(shutil.rmtree, os.environ["GEOWEB_DATA_DIR"], ignore_errors=True)

from geoweb.settings import *  # noqa: E402, F403
from geoweb.settings import DATA_DIR, DATABASES  # noqa: E402

# On disk, as in use: threads cannot share a database that is in memory.
DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "tests.sqlite3")}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
