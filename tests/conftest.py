import os

from hypothesis import HealthCheck, settings

# Before NumPy loads, and for the processes that tests start: matrices are small, and cores are shared.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile the kernel once, before any test's clock or worker starts."""
    if not hasattr(session.config, "workerinput"):
        import contdefl

        contdefl.solve("bratu", effort=0.01)
