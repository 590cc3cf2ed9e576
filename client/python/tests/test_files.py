"""That each option of the Parquet and CSV functions reaches the server."""

import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import columns, refused, types

import transept
from transept import dtypes, empty_table, new_table, parquet, read_csv, write_csv
from transept.column import ColumnType, col_def
from transept.experimental.s3 import Credentials, S3Instructions
from transept.parquet import ColumnInstruction, ParquetFileLayout, RowGroupInfo, UnsignedLongTarget

MODULE = """
export const triple = Object.assign((x) => 3 * x, { returns: "int32" });
export const codecs = {
  prefixed: {
    encode: (value, prefix) => new TextEncoder().encode(prefix + value),
    decode: (bytes, prefix) => new TextDecoder().decode(bytes).slice(prefix.length),
  },
};
"""


@pytest.fixture
def sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return empty_table(6).update(["Shop = i < 4 ? `a` : `b`", "Sold = i"])


def test_writing_options(sales):
    parquet.write(
        sales,
        "new/sales.parquet",
        table_definition={"Shop": dtypes.string, "Extra": dtypes.double},
        col_instructions=[ColumnInstruction("Shop", "shop", use_dictionary=True)],
        compression_codec_name="GZIP",
        max_dictionary_keys=100,
        max_dictionary_size=2048,
        target_page_size=4096,
        generate_metadata_files=True,
        index_columns=[["Shop"]],
        row_group_info=RowGroupInfo.max_rows(2),
    )
    footer = pq.read_metadata("new/sales.parquet")
    assert (footer.schema.names, footer.num_row_groups) == (["shop", "Extra"], 3)
    assert footer.row_group(0).column(0).compression == "GZIP"
    assert len(os.listdir("new")) == 4
    renamed = parquet.read("new/sales.parquet", [ColumnInstruction("Place", "shop")])
    assert columns(renamed) == {"Place": list("aaaabb"), "Extra": [None] * 6}
    parquet.delete("new")
    assert not os.path.exists("new")


def test_row_groups(sales):
    for info, count in [
        (RowGroupInfo.single_group(), 1),
        (RowGroupInfo.max_groups(2), 2),
        (RowGroupInfo.by_groups("Shop", 2), 3),
    ]:
        parquet.write(sales, "sales.parquet", row_group_info=info)
        assert pq.read_metadata("sales.parquet").num_row_groups == count


def test_directories(sales):
    parquet.batch_write([sales.head(1), sales.tail(1)], ["flat/1.parquet", "flat/2.parquet"])
    assert columns(parquet.read("flat", file_layout=ParquetFileLayout.FLAT_PARTITIONED))["Sold"] == [0, 5]
    definition = [col_def("Shop", dtypes.string, column_type=ColumnType.PARTITIONING), col_def("Sold", dtypes.int32)]
    parquet.write_partitioned(sales, "keyed", definition, base_name="{partitions}-{i}", generate_metadata_files=True)
    assert os.listdir("keyed/Shop=b") == ["Shop=b-0.parquet"]
    for layout in (None, ParquetFileLayout.KV_PARTITIONED, ParquetFileLayout.METADATA_PARTITIONED):
        read = parquet.read("keyed", file_layout=layout)
        assert (columns(read), read.columns) == (columns(sales), definition)
    parquet.write_partitioned(sales.partition_by("Shop"), "again")
    assert "1 of 2" in parquet.read("again").where("Shop = `a`").explain()
    assert parquet.read("again", is_refreshing=True, table_definition=definition).is_refreshing


def test_files_from_elsewhere(sales):
    pq.write_table(pa.table({"Big": pa.array([2**64 - 1], pa.uint64()), "Bytes": [b"text"]}), "other.parquet")
    signed = ColumnInstruction("Big", "Big", unsigned_long_target=UnsignedLongTarget.SIGNED_LONG)
    assert columns(parquet.read("other.parquet", signed, is_legacy_parquet=True)) == {"Big": [-1], "Bytes": ["text"]}
    with refused("absent.parquet"):
        parquet.read("absent.parquet")


def test_an_embedded_server_with_modules_and_codecs(tmp_path):
    (tmp_path / "shop.mjs").write_text(MODULE)
    path = tmp_path / "coded.parquet"
    with transept.connect(functions=tmp_path, workers=1):
        table = new_table({"Word": ["a", None]}).update("Tripled = triple(i)")
        parquet.write(table, path, col_instructions=ColumnInstruction("Word", codec_name="prefixed", codec_args=">"))
        assert pq.read_table(path)["Word"].to_pylist() == [b">a", None]
        assert columns(parquet.read(path)) == {"Word": ["a", None], "Tripled": [0, 3]}
        with refused("absent"):
            parquet.write(table, path, col_instructions=ColumnInstruction("Word", codec_name="absent"))


def test_csv(sales, tmp_path):
    write_csv(sales, "sales.csv", ["Sold"])
    assert columns(read_csv("sales.csv", skip_rows=1, num_rows=2)) == {"Sold": [1, 2]}
    (tmp_path / "odd.csv").write_text("title\nA|B\n' x '|1|extra\n\ny\n")
    odd = read_csv(
        "odd.csv",
        header={"A": dtypes.string, "B": dtypes.float32},
        header_row=1,
        ignore_empty_lines=True,
        allow_missing_columns=True,
        ignore_excess_columns=True,
        delimiter="|",
        quote="'",
        trim=True,
    )
    assert (types(odd)["B"], columns(odd)) == ("float", {"A": ["x", "y"], "B": [1.0, None]})
    assert read_csv("sales.csv", headless=True).size == 7


@pytest.mark.skipif("TRANSEPT_TEST_S3" not in os.environ, reason="`npm run test:integration` starts the S3 server")
def test_s3(sales, tmp_path):
    (tmp_path / "credentials").write_text("[shop]\naws_access_key_id = id\naws_secret_access_key = secret\n")
    (tmp_path / "config").write_text("[profile shop]\nregion = us-east-1\n")
    endpoint = os.environ["TRANSEPT_TEST_S3"]
    by_keys = S3Instructions(
        "us-east-1",
        Credentials.basic("id", "secret"),
        max_concurrent_requests=2,
        read_ahead_count=1,
        fragment_size=1 << 16,
        connection_timeout="PT30S",
        read_timeout="PT30S",
        write_timeout=30 * 10**9,
        endpoint_override=endpoint,
        write_part_size=5 << 20,
        num_concurrent_write_parts=1,
    )
    by_profile = S3Instructions(
        endpoint_override=endpoint, profile_name="shop", config_file_path="config", credentials_file_path="credentials"
    )
    parquet.write(sales, "s3://sales/all.parquet", special_instructions=by_keys)
    assert columns(parquet.read("s3://sales/all.parquet", special_instructions=by_profile)) == columns(sales)
