"""The example projects of `geoweb serve --demo`."""
