/** Health, on both ports. It alone needs no token, and so goes round the dispatcher. */
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import { type Server, type ServerDuplexStream, status } from "@grpc/grpc-js";
import {
  Health,
  type HealthCheckRequest,
  HealthCheckRequestSchema,
  HealthCheckResponseSchema,
  HealthCheckResponse_ServingStatus as Status,
} from "../../../proto/gen/grpc/health/v1/health_pb.js";
import { limitRequestBytes } from "../grpc-tuning.js";
import type { PlainRoute } from "../http/plain-route.js";
import type { Route } from "../route.js";

/** A request holds only the name of a service, and any stranger may send one. */
const MOST_REQUEST_BYTES = 4096;

export const HEALTH_ROUTE: PlainRoute = {
  path: "/healthz",
  needsToken: false,
  reply: ({ calls }) =>
    calls.stopping.aborted
      ? { status: 503, type: "text/plain", body: "stopping\n" }
      : { type: "text/plain", body: "ok\n" },
};

const serialize = (state: Status): Buffer =>
  Buffer.from(toBinary(HealthCheckResponseSchema, create(HealthCheckResponseSchema, { status: state })));

export function addHealthService(server: Server, routes: readonly Route[], stopping: AbortSignal): void {
  const known = new Set(["", ...routes.map(({ method }) => method.parent.typeName)]);
  const statusOf = (service: string): Status =>
    !known.has(service) ? Status.SERVICE_UNKNOWN : stopping.aborted ? Status.NOT_SERVING : Status.SERVING;

  type HealthCall = ServerDuplexStream<HealthCheckRequest, Status>;
  const answers = {
    Check(call: HealthCall, service: string): void {
      if (known.has(service)) call.write(statusOf(service), () => call.end());
      else call.emit("error", { code: status.NOT_FOUND, details: "This server has no such service." });
    },
    Watch(call: HealthCall, service: string): void {
      const report = (): void => void call.write(statusOf(service));
      report();
      stopping.addEventListener("abort", report);
      call.once("cancelled", () => stopping.removeEventListener("abort", report));
    },
  };
  for (const [name, answer] of Object.entries(answers)) {
    const handler = (call: HealthCall): void => {
      limitRequestBytes(call, MOST_REQUEST_BYTES);
      call.once("data", ({ service }: HealthCheckRequest) => answer(call, service));
    };
    const deserialize = (bytes: Buffer): HealthCheckRequest => fromBinary(HealthCheckRequestSchema, bytes);
    server.register(`/${Health.typeName}/${name}`, handler, serialize, deserialize, "bidi");
  }
}
