"""Every model as SimPy processes, and ranked timeouts for models of your own."""

from processes.clock import rank, timeout, timeout_at

__all__ = ["rank", "timeout", "timeout_at"]
