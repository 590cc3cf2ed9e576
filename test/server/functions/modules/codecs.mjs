export const codecs = {
  json: {
    encode: (value) => new TextEncoder().encode(JSON.stringify(value)),
    decode: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
  },
  // Its bytes sort the other way round from its values.
  "com.example.Mirror": {
    returns: "int32",
    encode: (value, top) => Uint8Array.of(Number(top) - value),
    decode: (bytes, top) => Number(top) - bytes[0],
  },
  careless: { encode: (value) => value, decode: () => "text" },
};
