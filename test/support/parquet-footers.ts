import { readFileSync, writeFileSync } from "node:fs";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { serializeTCompactProtocol } from "hyparquet-writer/src/thrift.js";

/** Rewrites each column chunk of a file's footer. `edit` sees Thrift's numbered fields, as parquet.thrift has them. */
export function editChunks(path: string, edit: (chunk) => void): void {
  const file = readFileSync(path);
  const start = file.length - 8 - file.readUInt32LE(file.length - 8);
  const footer = deserializeTCompactProtocol({ view: new DataView(new Uint8Array(file).buffer), offset: start });
  for (const group of footer.field_4) for (const chunk of group.field_1) edit(chunk);
  // Thrift wants fields in order, and an edit may have added some.
  const inOrder = (value) => {
    if (Array.isArray(value)) return value.map(inOrder);
    if (value?.constructor !== Object) return value;
    const names = Object.keys(value).sort((a, b) => Number(a.slice(6)) - Number(b.slice(6)));
    return Object.fromEntries(names.map((name) => [name, inOrder(value[name])]));
  };
  const writer = new ByteWriter();
  serializeTCompactProtocol(writer, inOrder(footer));
  writer.appendUint32(writer.offset);
  writeFileSync(path, Buffer.concat([file.subarray(0, start), writer.getBytes(), Buffer.from("PAR1")]));
}
