version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # Arrow Flight's names are fixed by its specification.
  ignore: [proto/arrow]
breaking:
  use: [WIRE_JSON]
