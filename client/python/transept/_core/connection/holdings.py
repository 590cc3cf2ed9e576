"""What a client may have in its session, so that it can tell the next session what was lost."""

import itertools
import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Reconnection:
    """What `on_reconnect` is told."""

    server_restarted: bool
    """If so, published tables are gone too, but for those made at start. Otherwise only the lease lapsed."""
    lost_names: tuple[str, ...]
    """The names that the session had saved. Its uploads, snapshots and live tables went as well."""

    @property
    def message(self) -> str:
        lost = ["the session's uploads, snapshots and live tables"]
        if self.lost_names:
            lost.append(f"the saved {', '.join(json.dumps(name, ensure_ascii=False) for name in self.lost_names)}")
        if self.server_restarted:
            lost.append("the tables that clients had published")
        cause = "the server restarted" if self.server_restarted else "the session's lease lapsed"
        return f"Reconnected after {cause}. Lost: {'; '.join(lost)}."


def warn(reconnection: Reconnection) -> None:
    warnings.warn(reconnection.message, RuntimeWarning, stacklevel=2)


class Holdings:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._handles: set[str] = set()
        self._saved: set[str] = set()
        self._lost_names: set[str] = set()
        # Handles from this number on were issued after the last call that the server answered.
        self._answered = 0

    def issue_handle(self) -> str:
        handle = f"{next(self._numbers):x}"
        self._handles.add(handle)
        return handle

    def release_handles(self, handles: Iterable[str | None]) -> None:
        self._handles.difference_update(handles)

    def start_call(self) -> int:
        """Gives the mark to pass to `note_answer`."""
        return next(self._numbers)

    def note_answer(self, mark: int) -> None:
        self._answered = max(self._answered, mark)

    def note_kept(self, name: str, *, publish: bool) -> None:
        self._lost_names.discard(name)
        if not publish:
            self._saved.add(name)

    def note_dropped(self, name: str) -> None:
        self._saved.discard(name)
        self._lost_names.discard(name)

    def losses(self) -> dict[str, list[str]]:
        """The request that opens a session."""
        handles = [handle for handle in self._handles.copy() if int(handle, 16) < self._answered]
        return {"lostHandles": handles, "lostNames": sorted(self._lost_names | self._saved)}

    def note_reconnection(self, *, server_restarted: bool) -> Reconnection:
        saved, self._saved = self._saved, set()
        self._lost_names |= saved
        return Reconnection(server_restarted, tuple(sorted(saved)))
