"""`contdefl stop`."""

from contdefl.cli.arguments import StoreArgument


def stop(store: StoreArgument) -> None:
    """Ask a sweep's driver to commit and end, and wait until it has."""
    from contdefl.scheduling import onlooker
    from contdefl.store.reader import open_reader

    place = open_reader(store).place
    was_running, reader = onlooker.stop(place), open_reader(store)
    said = "Stopped." if was_running else f"No sweep is running in {place.label}."
    if reader.complete:
        print(f"{said} It is complete.")
    else:
        done = f"{(reader.counts >= 0).sum():,} of {reader.grid.size:,} points are done"
        print(f"{said} {done}. {onlooker.how_to_go_on(place)}")
