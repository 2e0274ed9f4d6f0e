"""The default method."""

from collections.abc import Callable

import sdot


def newton() -> sdot.Method:
    """Damped Newton with the analytic sparse Hessian."""
    return sdot.Newton()


@sdot.hookimpl
def sdot_register_methods() -> dict[str, Callable[..., sdot.Method]]:
    return {"newton": newton}
