from tests.store.s3 import bucket  # noqa: F401
