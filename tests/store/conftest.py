from tests.store.s3 import bucket, real_bucket, s3_server  # noqa: F401
