/** Standard gRPC reflection, so that a tool such as grpcurl needs no .proto files. */
import { createRegistry, type DescFile, type DescService, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { status } from "@grpc/grpc-js";
import { Health } from "../../../proto/gen/grpc/health/v1/health_pb.js";
import {
  ServerReflection,
  type ServerReflectionRequest,
  type ServerReflectionResponseSchema,
} from "../../../proto/gen/grpc/reflection/v1/reflection_pb.js";
import { ServerReflection as OlderReflection } from "../../../proto/gen/grpc/reflection/v1alpha/reflection_pb.js";
import { type Call, implement, type Route } from "../route.js";

type Answer = MessageInitShape<typeof ServerReflectionResponseSchema>["messageResponse"];

function withDependencies(roots: readonly DescFile[]): DescFile[] {
  const files = new Set(roots);
  for (const file of files) for (const dependency of file.dependencies) files.add(dependency);
  return [...files];
}

function failure(errorCode: status, errorMessage: string): Answer {
  return { case: "errorResponse", value: { errorCode, errorMessage } };
}

function describe(file: DescFile | undefined, asked: string): Answer {
  if (file === undefined) return failure(status.NOT_FOUND, `This server has no ${JSON.stringify(asked)}.`);
  const fileDescriptorProto = withDependencies([file]).map(({ proto }) => toBinary(FileDescriptorProtoSchema, proto));
  return { case: "fileDescriptorResponse", value: { fileDescriptorProto } };
}

function answer({ messageRequest: request }: ServerReflectionRequest, services: readonly DescService[]): Answer {
  const files = withDependencies(services.map(({ file }) => file));
  const registry = createRegistry(...files);
  switch (request.case) {
    case "listServices":
      return { case: "listServicesResponse", value: { service: services.map(({ typeName }) => ({ name: typeName })) } };
    case "fileByFilename":
      return describe(
        files.find(({ proto }) => proto.name === request.value),
        request.value,
      );
    case "fileContainingSymbol": {
      // A method or a field is in the file of its parent.
      const symbol = registry.get(request.value) ?? registry.get(request.value.replace(/\.[^.]*$/, ""));
      return describe(symbol?.file, request.value);
    }
    case "allExtensionNumbersOfType":
      if (registry.getMessage(request.value) === undefined) return describe(undefined, request.value);
      return { case: "allExtensionNumbersResponse", value: { baseTypeName: request.value } };
    case "fileContainingExtension":
      return failure(status.NOT_FOUND, "This server's messages have no extensions.");
    default:
      return failure(status.INVALID_ARGUMENT, "The request asks for nothing. Set one of its fields.");
  }
}

/** The routes that describe the given ones. */
export function reflectionRoutes(described: readonly Route[]): Route[] {
  const services = [...new Set(described.map(({ method }) => method.parent)), Health, ServerReflection];
  async function* serverReflectionInfo(requests: AsyncIterable<ServerReflectionRequest>, call: Call) {
    call.markEndless();
    for await (const request of requests)
      yield { validHost: request.host, originalRequest: request, messageResponse: answer(request, services) };
  }
  return [ServerReflection, OlderReflection].flatMap((service) => implement(service, { serverReflectionInfo }));
}
