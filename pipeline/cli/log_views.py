"""Showing a run while it is logged.

Each view prints from a thread of its own, so a terminal that is frozen, slow or gone never holds
up a row.
"""

import contextlib
import io
import os
import sys
import threading
from abc import abstractmethod
from collections import Counter, deque
from collections.abc import Sequence
from pathlib import Path

from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from fits.readable import MISSING, duration, significant
from pipeline.cli import terminal
from pipeline.commands.log import LoggedRun
from pipeline.formats.run.header import RunHeader, column_line
from pipeline.formats.run.rows import Row
from pipeline.live.supervisor import Supervisor
from pipeline.render import console as layout
from pipeline.render.text import printable
from pipeline.render.units import DisplayUnits

_BACKLOG = 10_000  # lines kept for a reader that has stalled
_PATIENCE = 2.0  # s that a stalled reader may hold up the end
_REDRAW = 0.25  # s


class View(contextlib.AbstractContextManager["View"]):
    """A context whose `start` and `show` are the callbacks of `log_run`."""

    _needs_verdicts = False

    def __init__(self, path: Path, supervisor: Supervisor) -> None:
        self._path, self._supervisor = path, supervisor
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._print_safely, daemon=True)
        self._printed = 0

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._supervisor.finish(error)
        self._closing.set()
        before = -1
        while self._thread.is_alive() and self._printed != before:
            before = self._printed
            self._thread.join(_PATIENCE)

    def start(self, header: RunHeader, warnings: Sequence[str]) -> None:
        self._header = header
        with contextlib.suppress(OSError, SystemExit):  # rich exits on a broken pipe
            terminal.warn(warnings)
        if self._needs_verdicts or self._supervisor.command:
            self._supervisor.start(header)
        self._thread.start()

    def finish(self, logged: LoggedRun) -> None:
        """Sum the run up, unless the reader has stalled."""
        rows = "1 row" if logged.rows == 1 else f"{logged.rows:,} rows"
        summary = f"Logged {rows} to {logged.path}"
        if logged.incomplete_rows:
            summary += f", {logged.incomplete_rows:,} with a missing reading"
        with contextlib.suppress(OSError, SystemExit):
            if not self._thread.is_alive():
                terminal.tell(f"{summary}.")

    def _print_safely(self) -> None:
        with contextlib.suppress(OSError, ValueError, SystemExit):
            self._print()

    def show(self, row: Row) -> None:
        self._take(row)
        self._supervisor.follow()

    @abstractmethod
    def _take(self, row: Row) -> None:
        """A row that is on the disk, without waiting for anything."""

    @abstractmethod
    def _print(self) -> None: ...


class PlainView(View):
    """For a pipe or a file: each row just as it stands in the run file."""

    def __init__(self, path: Path, supervisor: Supervisor) -> None:
        super().__init__(path, supervisor)
        self._lines: deque[str] = deque(maxlen=_BACKLOG)

    def _take(self, row: Row) -> None:
        self._lines.append(row.line)

    def _print(self) -> None:
        mark = "# simulated\n" if self._header.simulated else ""
        self._write(f"{mark}{column_line(self._header)}\n")
        closing = False
        while self._lines or not closing:
            if count := min(len(self._lines), 500):
                self._write("".join(self._lines.popleft() for _ in range(count)))
            else:
                closing = self._closing.wait(0.02)

    def _write(self, text: str) -> None:
        """Past Python's buffer, whose lock a stalled thread would still hold at exit."""
        try:
            descriptor = sys.stdout.fileno()
        except io.UnsupportedOperation:
            sys.stdout.write(text)
            return
        data = text.encode(sys.stdout.encoding, sys.stdout.errors or "replace")
        while data:
            data = data[os.write(descriptor, data[:4096]) :]
            self._printed += 1


class TableView(View):
    """For a terminal: the latest values, k_eff, the step's state, and the instruments' health."""

    _needs_verdicts = True

    def __init__(self, path: Path, supervisor: Supervisor) -> None:
        super().__init__(path, supervisor)
        self._row: Row | None = None
        self._count = 0
        self._missed = Counter[str]()
        self._last_note = ""

    def _take(self, row: Row) -> None:
        self._row, self._count = row, self._count + 1
        self._missed.update(row.troubles.keys())
        if row.notes:
            self._last_note = f"{row.stamp[11:19]} {' / '.join(row.notes)}"

    def _print(self) -> None:
        options = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
        with Live(console=layout.console(), **options) as live:  # type: ignore[arg-type]
            while not self._closing.wait(_REDRAW):
                live.update(self._render(), refresh=True)
            live.update(self._render(), refresh=True)

    def _render(self) -> Group:
        header, row = self._header, self._row
        title = Text(printable(f"{header.rig.name}: {self._path}"), "bold")
        if header.simulated:
            title.append("  SIMULATED", "bold yellow")
        if row is None:
            return Group(title, Text("waiting for the first sample"))
        snapshot, k_eff = self._supervisor.snapshot, MISSING
        if snapshot and snapshot.k_eff is not None:
            unit = DisplayUnits.of(None, self._supervisor.units).k_eff
            k_eff = f"{significant(unit.from_si(snapshot.k_eff), 4)} {unit.name}"
        facts = Table.grid(padding=(0, 2))
        when = f"{row.stamp[:19].replace('T', ' ')} UTC, {duration(row.elapsed)} into the run"
        facts.add_row("last row", f"{when}, {self._count:,} written")
        facts.add_row("k_eff", Text(k_eff, "bold"))
        facts.add_row("state", Text(printable(self._supervisor.state)))
        if snapshot and snapshot.liquid:
            facts.add_row("liquid", Text(snapshot.liquid_text))
        for alarm in snapshot.alarms if snapshot else ():
            facts.add_row(Text("ALARM", "bold red"), Text(printable(alarm), "bold white on red"))
        if (command := self._supervisor.command) and command.failure:  # a redraw wipes stderr's
            facts.add_row("alerts", Text(printable(command.failure), "red"))
        if self._last_note:
            facts.add_row("last status", Text(printable(self._last_note), "yellow"))
        tables = (self._values(row), "", self._health(row))
        return Group(title, facts, "", *tables, "", Text("Ctrl-C ends the run.", "dim"))

    def _values(self, row: Row) -> Table:
        table = _table("channel", "role", "value", "unit", right="value")
        for name, value in row.values.items():
            channel = self._header.rig.channels[name]
            shown = Text("missing", "red") if value is None else Text(f"{value:.6g}")
            unit = printable(channel.recorded_unit or "")
            table.add_row(Text(printable(name)), channel.role, shown, Text(unit))
        return table

    def _health(self, row: Row) -> Table:
        table = _table("instrument", "missed", "health", right="missed")
        for name in self._header.instruments:
            trouble = row.troubles.get(name)
            health = Text(printable(trouble), "red") if trouble else Text("ok", "green")
            table.add_row(Text(printable(name)), f"{self._missed[name]:,}", health)
        return table


def _table(*columns: str, right: str) -> Table:
    table = Table(box=None, padding=(0, 2, 0, 0), header_style="bold")
    for column in columns:
        table.add_column(column, justify="right" if column == right else "left")
    return table


def open_view(path: Path, supervisor: Supervisor) -> View:
    """A table where the output can be redrawn, and plain rows elsewhere."""
    console = layout.console()
    live = sys.stdout.isatty() and not console.is_dumb_terminal
    return TableView(path, supervisor) if live else PlainView(path, supervisor)
