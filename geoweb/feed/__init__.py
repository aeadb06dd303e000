"""Files that a program sends as they grow. The portal keeps each row once."""
