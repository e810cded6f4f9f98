"""Pictures of solutions. matplotlib is an extra, imported only when one is drawn."""

from .history import plot_history
from .network import plot_network
from .payoffs import plot_payoffs
from .strategies import plot_strategies

__all__ = ["plot_history", "plot_network", "plot_payoffs", "plot_strategies"]
