import { type ChildProcess, execFile, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Admin, Consumer } from "@platformatic/kafka";
import { CACHE, filling } from "./cache.js";

const run = promisify(execFile);
const POM = fileURLToPath(new URL("kafka-pom.xml", import.meta.url));
const HOME = join(CACHE, "kafka");
const JAVA_FLAGS = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", join(HOME, "libs", "*")];

function needing(program: string) {
  return (cause) => {
    throw cause.code === "ENOENT" ? new Error(`The Kafka tests need ${program} on the PATH.`) : cause;
  };
}

async function fetchJars(): Promise<void> {
  const receipt = join(HOME, `fetched-${createHash("sha256").update(readFileSync(POM)).digest("hex")}`);
  if (existsSync(receipt)) return;
  rmSync(join(HOME, "libs"), { recursive: true, force: true });
  const places = [`-Dmaven.repo.local=${join(HOME, "repository")}`, `-DoutputDirectory=${join(HOME, "libs")}`];
  await run("mvn", ["-q", "-B", "-f", POM, ...places, "dependency:copy-dependencies"]).catch(needing("Maven (mvn)"));
  writeFileSync(receipt, "");
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export interface BrokerOptions {
  /** More listeners, by name. */
  listeners?: Record<string, { protocol: string; port: number; advertisedPort?: number }>;
  settings?: Record<string, string | number>;
  formatFlags?: string[];
}

/** A Kafka cluster of one node on loopback. The caller must `stop` it. */
export async function startBroker({ listeners = {}, settings = {}, formatFlags = [] }: BrokerOptions = {}) {
  await filling("kafka", fetchJars);
  const folder = mkdtempSync(join(tmpdir(), "transept-kafka-"));
  const [port, controller] = await freePorts(2);
  const all = Object.entries({
    PLAINTEXT: { protocol: "PLAINTEXT", port },
    CONTROLLER: { protocol: "PLAINTEXT", port: controller },
    ...listeners,
  });
  const properties = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "log.dirs": join(folder, "logs"),
    listeners: all.map(([name, each]) => `${name}://127.0.0.1:${each.port}`),
    "advertised.listeners": all.map(([name, each]) => `${name}://127.0.0.1:${each.advertisedPort ?? each.port}`),
    "listener.security.protocol.map": all.map(([name, { protocol }]) => `${name}:${protocol}`),
    "controller.listener.names": "CONTROLLER",
    "controller.quorum.voters": `1@127.0.0.1:${controller}`,
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.dedupe.buffer.size": 2 << 20,
    // A node that was killed may register again only when its old session has ended.
    "broker.session.timeout.ms": 3000,
    "broker.heartbeat.interval.ms": 300,
    ...settings,
  };
  const file = join(folder, "server.properties");
  writeFileSync(
    file,
    Object.entries(properties)
      .map((entry) => `${entry.join("=")}\n`)
      .join(""),
  );
  const format = ["kafka.tools.StorageTool", "format", "-t", "dHJhbnNlcHQtY2x1c3Rlcg", "-c", file, ...formatFlags];
  await run("java", [...JAVA_FLAGS, ...format]).catch(needing("Java 17 or later"));

  const address = `127.0.0.1:${port}`;
  const client = { clientId: "test", bootstrapBrokers: [address], retries: 300, retryDelay: 200 };
  let child: ChildProcess;
  let exited: Promise<unknown>;
  const killNow = () => child.kill("SIGKILL");
  process.on("exit", killNow);

  const broker = {
    address,
    /** What a producer or an admin client of @platformatic/kafka needs. */
    client,
    async admin(work) {
      const admin = new Admin(client);
      return work(admin).finally(() => admin.close());
    },
    /** Counts the partitions once all take messages. A producer that had to try again could write some twice. */
    async untilLed(topic: string) {
      const consumer = new Consumer({ ...client, groupId: "unused", retryDelay: 20, retries: 2000 });
      const offsets = await consumer.listOffsets({ topics: [topic] }).finally(() => consumer.close());
      return offsets.get(topic).length;
    },
    async createTopic(topic: string, partitions: number, settings: Record<string, string> = {}) {
      const configs = Object.entries(settings).map(([name, value]) => ({ name, value }));
      await broker.admin((admin) => admin.createTopics({ topics: [topic], partitions, replicas: 1, configs }));
      await broker.untilLed(topic);
    },
    async start() {
      child = spawn("java", [...JAVA_FLAGS, "kafka.Kafka", file], { stdio: ["ignore", "ignore", "pipe"] });
      let log = "";
      child.stderr.on("data", (bytes) => {
        log += bytes;
      });
      exited = once(child, "exit");
      const isUp = await Promise.race([
        broker.admin((admin) => admin.listTopics()).then(() => true),
        exited.then(() => false),
      ]);
      if (!isUp) throw new Error(`The broker did not start: ${log}`);
    },
    async kill() {
      killNow();
      await exited;
    },
    async stop() {
      await broker.kill();
      process.off("exit", killNow);
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await broker.start().catch((failure) => broker.stop().then(() => Promise.reject(failure)));
  return broker;
}

export type Broker = Awaited<ReturnType<typeof startBroker>>;
