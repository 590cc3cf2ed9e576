version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # The names of Arrow Flight and of gRPC's own services are fixed by their specifications.
  ignore: [proto/arrow, proto/grpc]
breaking:
  use: [WIRE_JSON]
