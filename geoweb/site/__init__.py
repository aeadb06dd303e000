"""What belongs to no single app: the environment, the middleware, and the pages for errors and health."""
