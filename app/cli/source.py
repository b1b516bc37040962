"""Open the file that a command names."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from app.cli.table_flags import TableFlags
from app.cli.text.terminal import progress
from app.cli.text.wording import columns_taken, rows_taken
from app.formats.batch import Batch
from app.formats.tables import open_table
from app.formats.tables.layout import Layout, TableOptions
from app.services.offline.predict import Recording, record


def name_of(file: Path) -> str:
    return "stdin" if str(file) == "-" else file.name


def read(file: Path, flags: TableFlags) -> Recording:
    options = TableOptions(
        time=flags.time,
        values=tuple(flags.value or ()),
        asset=flags.asset,
        sheet=flags.sheet,
        encoding=flags.encoding,
        date_order=flags.date_order,
        decimal=flags.decimal,
        timezone=flags.timezone,
        quality=flags.quality,
        value_unit=flags.value_unit,
        signals=tuple(flags.signal or ()),
        conditions=tuple(flags.condition or ()),
    )
    with _opened(file, options) as (layout, batches):
        recording = record(batches, layout, flags.on_conflict)
    return recording.ending_in_failure(flags.running or ()) if flags.ends_in_failure else recording


def account_of(recording: Recording) -> list[str]:
    return [*columns_taken(recording.layout), *rows_taken(recording.receipt, len(recording.lives))]


@contextmanager
def _opened(file: Path, options: TableOptions) -> Iterator[tuple[Layout, Iterator[Batch]]]:
    with ExitStack() as stack:
        source = sys.stdin.buffer if str(file) == "-" else stack.enter_context(file.open("rb"))
        # `seekable` cannot tell: on Windows a pipe claims to be.
        if str(file) == "-" or not stat.S_ISREG(os.fstat(source.fileno()).st_mode):
            piped, source = source, cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
            shutil.copyfileobj(piped, source)
        advance = stack.enter_context(progress("Reading", source.seek(0, 2)))
        source.seek(0)
        table = open_table(source, options, name=Path(name_of(file)).stem)

        def batches() -> Iterator[Batch]:
            done = 0
            for batch in table.batches():
                yield batch
                advance(source.tell() - done)
                done = source.tell()

        yield table.layout, batches()
