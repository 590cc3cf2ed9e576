"""Checks of the Flight service with nothing but pyarrow. Usage: stock_client.py URL TOKEN CHECK"""

import base64
import decimal
import json
import os
import pathlib
import subprocess
import sys
import time
from functools import partial

import pyarrow as pa
import pyarrow.flight as flight

URL, TOKEN, CHECK = sys.argv[1:]
client = flight.connect(URL)
BEARER = (b"authorization", f"Bearer {TOKEN}".encode())
OPTIONS = flight.FlightCallOptions(headers=[BEARER])
TRADES = pa.table({"Sym": ["A", "B", None], "Size": [1, 2, 3]}, metadata={"source": "desk"})
path, command = flight.FlightDescriptor.for_path, flight.FlightDescriptor.for_command


def put(descriptor, table, options=OPTIONS):
    writer, _ = client.do_put(descriptor, table.schema, options)
    with writer:
        writer.write_table(table)


def get(ticket, options=OPTIONS):
    table = client.do_get(flight.Ticket(ticket), options).read_all()
    table.validate(full=True)
    return table


def act(name, body, options=OPTIONS):
    results = client.do_action((name, json.dumps(body).encode()), options)
    return [json.loads(result.body.to_pybytes()) for result in results]


def plan(name, *steps):
    return json.dumps({"steps": [{"table": {"name": name}}, *steps]})


def names():
    return [info.descriptor.path[0].decode() for info in client.list_flights(options=OPTIONS)]


def refused(words, call):
    try:
        call()
    except (pa.ArrowException, OSError) as error:
        assert words in str(error), error
    else:
        raise AssertionError(f"expected {words}")


def ipc(table, **options):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table)
    return base64.b64encode(sink.getvalue()).decode()


def assert_same(got, expected):
    assert got.equals(expected, check_metadata=True), f"{got}\nis not\n{expected}"


def tables():
    put(path("trades"), TRADES)
    [listed] = client.list_flights(b"trad", OPTIONS)
    assert (listed.descriptor.path, listed.total_records) == ([b"trades"], 3)
    assert list(client.list_flights(b"none", OPTIONS)) == []
    info = client.get_flight_info(path("trades"), OPTIONS)
    for schema in listed.schema, info.schema, client.get_schema(path("trades"), OPTIONS).schema:
        assert schema.equals(TRADES.schema, check_metadata=True)
    assert_same(get(info.endpoints[0].ticket.ticket), TRADES)
    assert_same(get("trades"), TRADES)
    put(path("trades"), TRADES.schema.empty_table())
    assert get("trades").num_rows == 0
    assert act("Drop", {"name": "trades"}) == [{}]
    refused('NOT_FOUND: There is no table called "trades"', lambda: get("trades"))
    refused("INVALID_ARGUMENT: The descriptor's path", lambda: put(path("a", "b"), TRADES))


def plans():
    put(path("t"), TRADES)
    text = plan("t", {"reverse": {}})
    info = client.get_flight_info(command(text), OPTIONS)
    assert info.schema.equals(TRADES.schema)
    for ticket in info.endpoints[0].ticket.ticket, "\n " + text:
        assert get(ticket)["Size"].to_pylist() == [3, 2, 1]
    # A step of 123 bytes makes the protobuf start with a line feed and a brace.
    name = "n" * 119
    put(path(name), TRADES)
    assert_same(get(b"\n{\x52\x79\n\x77" + name.encode()), TRADES)
    refused("INVALID_ARGUMENT: This is not a valid transept.v1.Plan", lambda: get('{"steps": [{"sortt": {}}]}'))
    refused("INVALID_ARGUMENT", lambda: get(b"\xff\x00"))


def token():
    calls = [
        lambda options: get("t", options),
        lambda options: put(path("stranger"), TRADES, options),
        lambda options: list(client.list_flights(options=options)),
        lambda options: client.get_flight_info(path("t"), options),
        lambda options: client.get_schema(path("t"), options),
        lambda options: client.list_actions(options),
        lambda options: act("List", {}, options),
    ]
    for options in None, flight.FlightCallOptions(headers=[(b"authorization", b"Bearer wrong")]):
        for call in calls:
            refused("UNAUTHENTICATED", partial(call, options))
    for password in "wrong", "", "é\n":
        refused("UNAUTHENTICATED", partial(client.authenticate_basic_token, "anyone", password))
    assert client.authenticate_basic_token("anyone", TOKEN) == BEARER
    assert "stranger" not in names()


def actions():
    assert {"OpenSession", "Fetch", "Drop"} <= {action.type for action in client.list_actions(OPTIONS)}
    refused("FAILED_PRECONDITION", lambda: put(command("h"), TRADES))
    [opened] = act("OpenSession", {})
    session = flight.FlightCallOptions(headers=[BEARER, (b"transept-session", opened["session"].encode())])
    put(command("h"), TRADES, session)
    held = {"steps": [{"handle": "h", "held": {}}]}
    assert_same(get(json.dumps(held), session), TRADES)
    assert act("Count", {"plan": held}, session) == [{"rows": "3"}]
    pieces = [base64.b64decode(piece["arrow"]) for piece in act("Fetch", {"plan": held}, session)]
    assert_same(pa.ipc.open_stream(b"".join(pieces)).read_all(), TRADES)
    [binary] = client.do_action(("Count", b"\n\x07\n\x05\x12\x01h\x5a\x00"), session)
    assert binary.body.to_pybytes() == b"\x08\x03"
    refused('NOT_FOUND: There is no action "Cont"', lambda: act("Cont", {}))


def input_table():
    steps = [{"inline": {"arrow": ipc(TRADES)}}, {"inputTable": {}, "inputs": [0]}]
    act("Save", {"plan": {"steps": steps}, "name": "orders", "publish": True})
    put(path("orders"), TRADES.slice(0, 1))
    assert get("orders")["Size"].to_pylist() == [1, 2, 3, 1]
    refused("INVALID_ARGUMENT", lambda: put(path("orders"), pa.table({"Other": [1]})))


def die_while_writing():
    writer, _ = client.do_put(path("kept"), TRADES.schema, OPTIONS)
    writer.write_table(TRADES.slice(0, 1))
    time.sleep(0.2)
    os._exit(0)


def interrupted():
    put(path("kept"), TRADES)
    subprocess.run([sys.executable, __file__, URL, TOKEN, "die_while_writing"], check=True)
    writer, _ = client.do_put(path("kept"), TRADES.schema, flight.FlightCallOptions(headers=[BEARER], timeout=0.2))
    writer.write_table(TRADES.slice(0, 1))
    time.sleep(0.5)
    assert_same(get("kept"), TRADES)


def large():
    rows = 300_000
    numbers = pa.array(range(rows))
    texts = numbers.cast(pa.string())
    table = pa.table(
        {
            "Number": numbers,
            "Distinct": texts,
            "View": texts.cast(pa.string_view()),
            "Few": pa.array([None if row % 7 == 0 else "é" * (row % 30) for row in range(rows)]),
            "Skewed": pa.array(["x" * 100_000 if 1000 < row < 1100 else str(row % 999) for row in range(rows)]),
            "Lists": pa.array([[row] * (row % 3) for row in range(rows)]),
            "Coded": texts.dictionary_encode(),
        }
    )
    for compression in None, "lz4", "zstd":
        writing = pa.ipc.IpcWriteOptions(compression=compression)
        put(path("large"), table, flight.FlightCallOptions(headers=[BEARER], write_options=writing))
        got = get("large")
        assert got.equals(table)
    assert max(batch.drop_columns("Coded").nbytes for batch in got.to_batches()) < 4 << 20
    assert len(get(plan("large", {"reverse": {}}, {"head": {"numRows": 5}}))["Coded"].chunk(0).dictionary) == 5


def changing_dictionaries():
    def coded(indices, entries):
        return pa.record_batch({"Key": pa.DictionaryArray.from_arrays(pa.array(indices, pa.int8()), entries)})

    first, second = [f"a{n}" for n in range(100)], [f"b{n}" for n in range(100)]
    batches = [coded([1, None], first[:2]), coded(range(100), first), coded(range(100), second)]
    table = pa.Table.from_batches(batches)
    for deltas in True, False:
        got = get(json.dumps({"steps": [{"inline": {"arrow": ipc(table, emit_dictionary_deltas=deltas)}}]}))
        assert got.to_pylist() == table.to_pylist()
        assert got.schema.field("Key").type.index_type == pa.int32()


def rearranged_types():
    """Types that the public files lack, with their rows moved so that nothing is sent as it came."""
    required = pa.struct([pa.field("x", pa.int8(), nullable=False)])
    words = pa.array(["b", None, "a"]).dictionary_encode()
    table = pa.table(
        {
            "Half": pa.array([0.5, None, -65504.0]).cast(pa.float16()),
            "Fixed": pa.array([[1, 2], None, [3, None]], pa.list_(pa.int16(), 2)),
            "Required": pa.array([{"x": 1}, None, {"x": 2}], required),
            "Map": pa.array([[("k", 1)], None, []], pa.map_(pa.string(), pa.int32())),
            "Runs": pa.RunEndEncodedArray.from_arrays(pa.array([1, 2, 3], pa.int16()), words),
            "CodedLists": pa.ListArray.from_arrays([0, 2, 2, 3], words),
            "CodedDecimals": pa.array([decimal.Decimal("1.5"), None, decimal.Decimal("1.5")]).dictionary_encode(),
            "Uuid": pa.array([b"0" * 16, None, b"1" * 16], pa.uuid()),
        },
        metadata={b"\xff": b"\x00\xfe"},
    )
    put(path("types"), table)
    assert_same(get("types"), table)
    got = get(plan("types", {"reverse": {}}))
    assert got.schema.equals(table.schema) and got.to_pylist() == table.to_pylist()[::-1]


def public_files():
    root = pathlib.Path(os.environ["TRANSEPT_TEST_DATA"], "arrow-testing")
    files = [*root.glob("*/*.stream"), *root.glob("*/*.arrow_file")]
    assert files
    for file in files:
        table = (pa.ipc.open_stream if file.suffix == ".stream" else pa.ipc.open_file)(file).read_all()
        put(path("file"), table)
        assert_same(get("file"), table)
        inline = {"inline": {"arrow": base64.b64encode(file.read_bytes()).decode()}}
        assert_same(get(json.dumps({"steps": [inline]})), table)
        backwards = get(plan("file", {"reverse": {}}))
        assert backwards.schema.equals(table.schema), file
        put(path("file"), backwards)
        restored = get(plan("file", {"reverse": {}}))
        for got, expected in zip(restored.columns, table.columns, strict=True):
            # Moving rows may renumber a dictionary, which `equals` counts as a change.
            assert got.equals(expected) or got.to_pylist() == expected.to_pylist(), file


globals()[CHECK]()
