"""The Python client against a broker: ADDRESS EMPTY_TOPIC REPLAYED_TOPIC EXPECTED_JSON. It prints to get orders."""

import json
import sys
import time

import pytest

from transept import DHError, agg, dtypes, kafka_consumer, new_table
from transept.stream.kafka.consumer import KeyValueSpec, TableType
from transept.table import keyed_transpose

address, topic, replayed, expected = *sys.argv[1:4], json.loads(sys.argv[4])
kc = kafka_consumer
config = {"bootstrap.servers": address, "enable.auto.commit": False, "fetch.max.wait.ms": 100}
spec = kc.json_spec(
    {"Symbol": dtypes.string, "Side": dtypes.string, "Price": dtypes.double, "Qty": dtypes.int32},
    mapping={"jsymbol": "Symbol", "jside": "Side", "jprice": "Price", "jqty": "Qty"},
)


def transposed(table):
    sides = new_table({"Symbol": ["S0", "S0"], "Side": ["BUY", "SELL"]})
    return keyed_transpose(table, [agg.sum_("Qty")], ["Symbol"], ["Side"], sides).sort("Symbol")


def becomes(table, rows):
    deadline = time.monotonic() + 40
    while (found := list(table.iter_dict())) != rows:
        assert time.monotonic() < deadline, found
        table.await_update(100)


pt = kc.consume_to_partitioned_table(
    config, topic, kc.ALL_PARTITIONS, kc.ALL_PARTITIONS_DONT_SEEK, KeyValueSpec.IGNORE, spec, TableType.append()
)
becomes(pt.table.select_distinct("Partition"), [{"Partition": each} for each in range(3)])
assert (pt.key_columns, pt.constituent_column, pt.unique_keys) == (["Partition"], "Table", True)
live = transposed(pt.merge())
print("consuming", flush=True)
becomes(live, expected)
assert pt.skipped.size == 0

# Tables that are made on later lines see all of a blink table's rows.
start = kc.ALL_PARTITIONS_SEEK_TO_BEGINNING
blinking = kc.consume(config, replayed, offsets=start, value_spec=spec, on_error="dead_letter")
wide, count = transposed(blinking), blinking.count_by("N")
assert blinking.is_blink
becomes(wide, expected)
becomes(count, [{"N": 3000}])
becomes(blinking.dead_letters.view("KafkaPartition"), [{"KafkaPartition": 0}])
becomes(blinking.skipped.view("Skipped"), [{"Skipped": 1}])

text = kc.simple_spec("V", dtypes.string)
last = kc.consume(config, replayed, [0], {0: kc.SEEK_TO_BEGINNING}, None, text, TableType.ring(1))
becomes(last.view("V"), [{"V": "{"}])
raw = kc.consume(config, replayed, value_spec=kc.simple_spec("V", dtypes.byte_array))
assert raw.column_names == ["KafkaPartition", "KafkaOffset", "KafkaTimestamp", "V"]

schema = json.dumps({"type": "record", "name": "R", "fields": [{"name": name, "type": "long"} for name in "ab"]})
columns = kc.consume(config, topic, value_spec=kc.avro_spec(schema, mapping={"b": "B"}, mapped_only=True)).columns
assert [(each.name, each.data_type) for each in columns[3:]] == [("B", dtypes.long)]

for arguments, message in [
    ({"topic": "nowhere"}, 'no Kafka topic "nowhere"'),
    ({"partitions": []}, "list of partitions is empty"),
    ({"offsets": {0: 1.5}}, "An offset is 1.5"),
    ({"on_error": "ignore"}, "Choose from fail, skip, dead_letter"),
    ({"value_spec": "json"}, "not a key or value spec"),
]:
    with pytest.raises(DHError, match=message):
        kc.consume(**{"kafka_config": config, "topic": topic, "value_spec": text, **arguments})
print("done")
