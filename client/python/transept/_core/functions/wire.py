"""The two messages of functions.proto that carry batches. They go as protobuf, since JSON would need base64."""

from dataclasses import dataclass

import pyarrow as pa

SERVE_CALLS_REQUEST = b"\x08\x01"

_NUMBER, _BYTES = 0, 2
# Empty results, which the real one overrides. After them, a batch of up to 2 MiB starts at a multiple of eight bytes
# in gRPC's message, where the server copies it fastest.
_ALIGNMENT = b"\x12\x00" * 2 + b"\x12\x80\x00"


@dataclass(frozen=True)
class Call:
    """A ServeCallsResponse."""

    id: int
    function: int
    run: int
    rows: int
    arguments: pa.Buffer | None


def _read_varint(data: memoryview, at: int) -> tuple[int, int]:
    """A number, and where it ends."""
    value = shift = 0
    while True:
        value |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 0x80:
            return value, at


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)


def read_call(body: pa.Buffer) -> Call:
    data, at = memoryview(body).cast("B"), 0
    numbers: dict[int, int] = {}
    buffers: dict[int, pa.Buffer] = {}
    while at < len(data):
        tag, at = _read_varint(data, at)
        value, at = _read_varint(data, at)
        if tag & 7 == _BYTES:
            buffers[tag >> 3] = body.slice(at, value)
            at += value
        else:
            numbers[tag >> 3] = value
    call, function, run, rows = (numbers.get(field, 0) for field in (1, 2, 3, 4))
    return Call(call, function, run, rows, buffers.get(5))


def _number_field(field: int, value: int) -> bytes:
    return _varint(field << 3 | _NUMBER) + _varint(value)


def _bytes_head(field: int, size: int) -> bytes:
    return _varint(field << 3 | _BYTES) + _varint(size)


def _write_stream(sink: pa.NativeFile, batch: pa.RecordBatch) -> None:
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)


def result_answer(call: Call, result: pa.Array) -> pa.Buffer:
    """An AnswerCallRequest. The stream is measured first, so that the values are copied only once."""
    batch, counter = pa.record_batch([result], ["result"]), pa.MockOutputStream()
    _write_stream(counter, batch)
    head, tail = _ALIGNMENT + _bytes_head(2, counter.size()), _number_field(1, call.id)
    answer = pa.allocate_buffer(len(head) + counter.size() + len(tail))
    view = memoryview(answer).cast("B")
    view[: len(head)], view[-len(tail) :] = head, tail
    _write_stream(pa.FixedSizeBufferWriter(pa.py_buffer(view[len(head) :])), batch)
    return answer


def failure_answer(call: Call, text: str, row: int | None) -> bytes:
    encoded = text.encode()
    place = b"" if row is None else _number_field(4, row)
    return _number_field(1, call.id) + _bytes_head(3, len(encoded)) + encoded + place
