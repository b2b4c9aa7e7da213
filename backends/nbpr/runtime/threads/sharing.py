"""The passes of one call share their threads, as starting one costs as much as a short pass."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class Call(threading.local):
    """The call of nbpr that this thread is in."""

    is_sharing = False
    group: Any = None
    """Its idle threads, if it has started any."""


this_call = Call()


def idle_threads() -> int:
    """How many wait for this call's next pass, with the caller."""
    group = this_call.group
    return int(group.wanted) if group and group.can_serve(group.wanted) else 1


def sharing_threads(function: Function) -> Function:
    """Threads that a pass starts within ``function`` wait for the next, until it returns."""

    @functools.wraps(function)
    def sharing(*arguments: Any) -> Any:
        if this_call.is_sharing:
            return function(*arguments)
        try:
            this_call.is_sharing = True
            return function(*arguments)
        finally:
            group, this_call.group, this_call.is_sharing = this_call.group, None, False
            if group is not None:
                # A second Ctrl-C can forestall any call, but not a store.
                group.control.flags[group.STOP] = 1
                group.dismiss()

    return cast(Function, sharing)
