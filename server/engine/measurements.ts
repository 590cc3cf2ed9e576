/** What the server measures as it runs. Nothing is kept unless something, such as the metrics, listens. */
import { channel } from "node:diagnostics_channel";

export interface Measurement<Reading> {
  publish(reading: Reading): void;
  subscribe(listener: (reading: Reading) => void): void;
}

function measurement<Reading>(name: string): Measurement<Reading> {
  const named = channel(`transept:${name}`);
  return {
    publish: (reading) => named.publish(reading),
    subscribe: (listener) => named.subscribe((reading) => listener(reading as Reading)),
  };
}

export const REQUESTS = measurement<{ method: string; code: string; durationMs: number }>("request");

export const TICKS = measurement<{ durationMs: number }>("tick");

/** `consumer` is any object that identifies one. A lag of undefined says that it has stopped. */
export const KAFKA_LAG = measurement<{ consumer: object; topic: string; lag: number | undefined }>("kafka-lag");
