"""Reads a partitioned table's endpoints in parallel with pyarrow. Usage: constituents.py URL TOKEN NAME"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow.flight as flight

URL, TOKEN, NAME = sys.argv[1:]
client = flight.connect(URL)
OPTIONS = flight.FlightCallOptions(headers=[(b"authorization", f"Bearer {TOKEN}".encode())])


def read(info):
    with ThreadPoolExecutor(4) as threads:
        tables = list(threads.map(lambda each: client.do_get(each.ticket, OPTIONS).read_all(), info.endpoints))
    assert all(table.schema.equals(info.schema) for table in tables)
    return [table["V"].to_pylist() for table in tables]


steps = [{"table": {"name": NAME}}, {"proxy": {}}, {"tail": {"numRows": 1}}, {"proxyTarget": {}}]
descriptors = {
    "named": flight.FlightDescriptor.for_path(NAME),
    "planned": flight.FlightDescriptor.for_command(json.dumps({"steps": steps})),
}
found = {label: read(client.get_flight_info(descriptor, OPTIONS)) for label, descriptor in descriptors.items()}
found["listed"] = read(next(iter(client.list_flights(NAME.encode(), OPTIONS))))
found["whole"] = client.do_get(flight.Ticket(NAME), OPTIONS).read_all()["V"].to_pylist()
print(json.dumps(found))
