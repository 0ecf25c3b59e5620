"""Running methods on problems, and reporting on it."""
