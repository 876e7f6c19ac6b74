"""Tells when numba, JAX or PyTorch begins and ends a compilation. It imports none of them."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

Listener = Callable[[int], None]
"""Gets +1 at a beginning and −1 at an end. These may nest."""

_JAX_EVENTS = "/jax/core/compile/"
"""Tracing, lowering and compiling."""
_attached: set[str] = set()
_listeners: list[Listener] = []


def listen(listener: Listener | None) -> None:
    """In place of the last one. Call this again after imports: it hears only what has been imported."""
    _listeners[:] = [listener] if listener else []
    for name, (sign, attach) in _COMPILERS.items():
        # A module that lacks its sign is too old, or only partly imported.
        if name not in _attached and hasattr(module := sys.modules.get(name), sign):
            _attached.add(name)
            attach(module)


def on_numba_compiling(action: Callable[[], object]) -> AbstractContextManager[object]:
    """Within this context, the action is called whenever numba compiles what its cache lacks."""
    if (event := sys.modules.get("numba.core.event")) is None:
        return nullcontext()
    return event.install_listener(
        "numba:compile", _numba_listener(event, lambda *_: action(), lambda *_: None)
    )


def _numba_listener(event: Any, on_start: Callable[..., object], on_end: Callable[..., object]) -> Any:
    """`event` is the module numba.core.event."""
    return type("Listener", (event.Listener,), {"on_start": on_start, "on_end": on_end})()


def _tell(change: int) -> None:
    for listener in _listeners:
        listener(change)


def _numba(event: Any) -> None:
    # numba holds this lock while it compiles a function or loads one from its cache.
    event.register("numba:compiler_lock", _numba_listener(event, lambda *_: _tell(+1), lambda *_: _tell(-1)))


def _jax(monitoring: Any) -> None:
    def on(change: int) -> Callable[..., None]:
        return lambda event, *_, **__: _tell(change) if event.startswith(_JAX_EVENTS) else None

    monitoring.register_scalar_listener(on(+1))
    monitoring.register_event_duration_secs_listener(on(-1))


def _torch(callback: Any) -> None:
    callback.callback_handler.register_start_callback(lambda *_: _tell(+1))
    callback.callback_handler.register_end_callback(lambda *_: _tell(-1))


_COMPILERS = {
    "numba.core.event": ("unregister", _numba),
    "jax.monitoring": ("register_scalar_listener", _jax),
    "torch._dynamo.callback": ("callback_handler", _torch),
}
