"""What can be asked of a logger."""

import struct
from collections.abc import Callable, Sequence

from drivers.campbell import messages
from drivers.campbell.datatypes import Cursor
from drivers.campbell.framing import Protocol
from drivers.campbell.link import Link
from drivers.campbell.messages import Command, Mode, Program, ResponseError
from drivers.campbell.tables import Collected, Table, parse_definitions
from drivers.errors import BadReplyError, LinkError, NoReplyError

SNAPSHOT_TABLES = ("Public", "Status", "DataTableInfo")
"""These hold one record, the present, so their record numbers mean nothing."""

_FILE_CHUNK_BYTES = 512
_MAX_FILE_BYTES = 1 << 20


class Client:
    def __init__(self, link: Link, security_code: int = 0) -> None:
        self.link = link
        self._security_code = security_code.to_bytes(2)
        self._program: Program | None = None
        self._upload: tuple[int, bytes] | None = None
        """The transaction and the bytes of one that was cut short."""

    async def clock_s(self) -> float:
        """Seconds since 1990 on the logger's clock."""
        return Cursor(await self._command(messages.READ_CLOCK)).nsec_s()

    async def program(self) -> Program:
        program = Program.parse(await self._command(messages.READ_PROGRAM))
        if program != self._program:
            self._program, self._upload = program, None
        return program

    async def tables(self) -> list[Table]:
        # Newer systems want one transaction number for the whole file.
        (transaction, data), self._upload = self._upload or (self.link.new_transaction(), b""), None
        while len(data) < _MAX_FILE_BYTES:
            try:
                chunk = await self._read_chunk(".TDF", len(data), transaction)
            except (NoReplyError, LinkError):
                self._upload = transaction, data
                raise
            if not chunk:
                return parse_definitions(data)
            data += chunk
        raise BadReplyError("the table definitions have no end")

    async def _read_chunk(self, name: str, offset: int, transaction: int) -> bytes:
        def is_this_chunk(reply: bytes) -> bool:
            return len(reply) < 5 or reply[1:5] == offset.to_bytes(4)

        try:
            command = messages.read_file(name, offset, _FILE_CHUNK_BYTES)
            return (await self._command(command, transaction, is_this_chunk))[4:]
        except ResponseError as error:
            # A real logger has answered so to a read at the very end of a file.
            if offset and error.code == messages.BAD_FILE_NAME:
                return b""
            raise

    async def collect(self, table: Table, mode: Mode, *numbers: int) -> Collected:
        """One reply's worth of whole records, with the rest of a fragment fetched."""
        collected = await self._collect(table, mode, *numbers)
        if (fragment := collected.fragment) is None:
            return collected
        number, data = fragment.number, b""
        while fragment and fragment.data and fragment.offset == len(data):
            if fragment.number != number and table.name not in SNAPSHOT_TABLES:
                break
            number = fragment.number
            data += fragment.data
            if record := table.parse_record(number, data):
                # The flag on a fragment speaks of that record, so there may be others.
                return Collected([*collected.records, record], None, more=True)
            fragment = (await self._collect(table, Mode.REST_OF_RECORD, number, len(data))).fragment
        shown = b"" if table.has_secrets else data
        raise BadReplyError(f"record {number} of {table.name} came only in part", shown)

    async def _collect(self, table: Table, mode: Mode, *numbers: int) -> Collected:
        command = messages.collect(table.number, table.signature, mode, *numbers)
        return table.parse_collected(await self._command(command, is_secret=table.has_secrets))

    async def get_numbers(self, table: str, field: str, count: int = 1) -> list[float]:
        body = await self._command(messages.get_numbers(table, field, count))
        return list(struct.unpack(f">{count}f", Cursor(body).take(4 * count)))

    async def set_numbers(self, table: str, field: str, numbers: Sequence[float]) -> None:
        await self._command(messages.set_numbers(table, field, numbers))

    async def _command(
        self,
        command: Command,
        transaction: int | None = None,
        accept: Callable[[bytes], bool] = lambda _reply: True,
        *,
        is_secret: bool = False,
    ) -> bytes:
        head = bytes([command.type, transaction or self.link.new_transaction()])
        message = head + self._security_code + command.body
        reply = await self.link.transact(Protocol.BMP5, message, accept, is_secret=is_secret)
        if code := Cursor(reply).number(1):
            raise ResponseError(code)
        return reply[1:]
