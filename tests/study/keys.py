"""Which test shows that a study key has its effect."""


def covers(*keys):
    """Mark a test as the case of these keys; test_keys.py fails for a key without one."""

    def marked(test):
        test.study_keys = keys
        return test

    return marked
