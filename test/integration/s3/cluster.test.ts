import { expect, test } from "vitest";
import { startCluster } from "../../support/ray/scheduler.js";
import { startMoto } from "./moto.js";

// Even if the instructions did not reach a node, its server would not ask the metadata address for credentials.
process.env.AWS_EC2_METADATA_DISABLED = "true";
const endpointOverride = `http://127.0.0.1:${await startMoto()}`;
process.env.AWS_ENDPOINT_URL_S3 = endpointOverride;
await fetch(`${endpointOverride}/bucket`, { method: "PUT" });
const s3 = { specialInstructions: { endpointOverride, accessKeyId: "KEY", secretAccessKey: "secret" } };
const { cluster, single } = await startCluster();

test("a cluster's nodes read and write S3, and a retried write adds no rows", async () => {
  await single
    .emptyTable(60)
    .update(["Day = (int) (ii / 20)", "Side = i % 2", "N = ii"])
    .writePartitioned("s3://bucket/by-day", { ...s3, partitionBy: "Day" });
  const byDay = cluster.readParquet("s3://bucket/by-day", s3).where("Day > 0");
  await byDay.writePartitioned("s3://bucket/by-side", { ...s3, partitionBy: "Side" });
  expect(await cluster.readParquet("s3://bucket/by-side", s3).sumBy("Side").toObjects()).toEqual([
    { Side: 0, Day: 30n, N: 780n },
    { Side: 1, Day: 30n, N: 800n },
  ]);
});
