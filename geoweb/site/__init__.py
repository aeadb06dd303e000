"""What belongs to no single app: the environment, the middleware, and the error pages."""
