version: v2
clean: true
plugins:
  - local: [node, node_modules/@bufbuild/protoc-gen-es/bin/protoc-gen-es]
    out: proto/gen
    opt: [target=ts, import_extension=js]
