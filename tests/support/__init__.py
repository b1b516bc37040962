"""Real servers and processes for the tests to run against."""
