"""`geoweb send`: takes files, or the rounds that appear in a folder, to a portal. It needs no Django."""
