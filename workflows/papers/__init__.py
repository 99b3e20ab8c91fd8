"""The checks that `workflows.validate_papers` prints and `tests/papers` asserts."""
