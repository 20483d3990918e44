"""Creating a store, taking up an unfinished one, or replacing one. Nothing else is ever written over."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from contdefl.errors import InputError, StoreError
from contdefl.store.differences import differences
from contdefl.store.header import Header
from contdefl.store.layout import NAMES, ROOT
from contdefl.store.lock import LOCK, acquire
from contdefl.store.place import PARTIAL, Folder, Location, Place, place_at, sync_folder
from contdefl.store.reader import Reader, is_created, read_root
from contdefl.store.writer import Writer

_LEFTOVERS = {LOCK, LOCK + PARTIAL, ROOT + PARTIAL}  # of a writer that died before its first write


def earlier_run(place: Place, header: Header, overwrite: bool = False) -> Reader | None:
    """What this same sweep has committed there; None if the place is free; InputError if it is taken."""
    root = read_root(place)
    if root is None and set(place.names()) - _LEFTOVERS:
        raise InputError(
            f"{place.label} exists and is not a contdefl store. It was left as it is: choose another --out."
        )
    if root is None or overwrite or not is_created(root):
        return None
    reader = Reader(place, root)
    if found := differences(reader.header, header):
        raise InputError(
            f"{place.label} holds another sweep: {'; '.join(found)}. It was left as it is: choose another "
            "--out, or replace it with --overwrite. To start a new grid from its solutions, give it as "
            "--seed-from. In Python these are store, overwrite=True and seed_from."
        )
    return reader


@contextmanager
def open_writer(
    location: Location,
    header: Header,
    notify: Callable[[str], None] = lambda text: None,
    overwrite: bool = False,
) -> Iterator[Writer]:
    """Lock the store and write to it. Leaving does not commit."""
    place = place_at(location)
    if (
        earlier_run(place, header, overwrite) is None
        and isinstance(place, Folder)
        and not place.path.exists()
    ):
        _create_beside(place, header, notify)
    with _locked_writer(place, header, notify, overwrite) as writer:
        yield writer


@contextmanager
def _locked_writer(
    place: Place, header: Header, notify: Callable[[str], None], overwrite: bool
) -> Iterator[Writer]:
    with ExitStack() as stack:
        lock = acquire(place, notify)
        stack.callback(lock.release)
        committed = earlier_run(place, header, overwrite)  # only now can it no longer change
        if committed:
            header = committed.header
            committed.check(derived=False)
        writer = stack.enter_context(closing(Writer(place, lock, header, committed)))
        if isinstance(place, Folder):
            for partial in place.path.rglob(f"*{PARTIAL}"):
                partial.unlink()
        if not committed:
            writer.create(_remains(place))
        yield writer


def _remains(place: Place) -> list[str]:
    """What is left of a store that is replaced. A file that somebody has put beside its arrays is not."""
    attributes = (read_root(place) or {}).get("attributes", {})
    axes = [axis.get("dimension") for axis in attributes.get("grid", {}).get("axes", ())]
    ours = [*NAMES, *axes, *attributes.get("replacing", ())]
    return [name for name in place.names() if name in ours]


def _create_beside(folder: Folder, header: Header, notify: Callable[[str], None]) -> None:
    """Lay out the store under another name first, so that its own name never shows half a store."""
    if not all(parent.is_dir() or not parent.exists() for parent in folder.path.parents):
        raise InputError(f"{folder.label} lies under a file, not a folder. Choose another --out.")
    draft = Folder(folder.path.with_name(f".{folder.path.name}.creating"), folder.label)
    lock = acquire(draft, notify)
    try:
        with closing(Writer(draft, lock, header, None)) as writer:
            writer.create()
        draft.path.rename(folder.path)
        draft.path = folder.path  # the lock has moved with it
        sync_folder(folder.path.parent)
    except OSError as error:
        if not folder.path.exists():  # otherwise another sweep was quicker, and its lock decides
            raise StoreError(f"Cannot create the store {folder.label}: {error.strerror}.") from None
    finally:
        if draft.path != folder.path:
            shutil.rmtree(draft.path, ignore_errors=True)
        lock.release()
