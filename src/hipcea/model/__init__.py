"""Running a study's state diagram on its parameter tables, and checking the result."""
