// Transposes three million real flights on an embedded server, and prints the busiest corner of the result.
import { fileURLToPath } from "node:url";
import { agg, connect } from "transept";

// US flights of 2001, from the Bureau of Transportation Statistics by way of vega-datasets.
const FLIGHTS = fileURLToPath(new URL("../node_modules/vega-datasets/data/flights-3m.parquet", import.meta.url));
const AIRPORTS_SHOWN = 12;

// The file is on this machine, whichever server the environment names.
delete process.env.TRANSEPT_URL;
const db = await connect();
try {
  const flights = db.readParquet(FLIGHTS);
  const started = performance.now();
  const delays = await flights.keyedTranspose([agg.avg("delay")], ["origin"], ["destination"]).save("delays");
  const millis = Math.round(performance.now() - started);

  const busiest = flights.countBy("flights", "origin").sortDescending("flights").head(AIRPORTS_SHOWN);
  const airports = (await busiest.toObjects()).map(({ origin }) => origin);
  const corner = db.newTable({ origin: airports }).naturalJoin(delays, "origin", airports);

  console.log("Average delay in minutes between the busiest airports, from (down) and to (across):\n");
  await corner.update(airports.map((airport) => `${airport} = round(${airport} * 10) / 10`)).show();
  const [count, rows, { fields }] = await Promise.all([flights.size(), delays.size(), delays.schema()]);
  console.log(
    `\nRead ${count.toLocaleString("en-US")} flights and transposed them into ${rows} origins by ${fields.length - 1} destinations in ${millis} ms.`,
  );
} finally {
  await db.close();
}
