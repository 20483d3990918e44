"""What the server of forks loads once."""

import contdefl
import contdefl.scheduling.loop
import contdefl.scheduling.sweep

contdefl.solve("bratu", effort=0.01)
