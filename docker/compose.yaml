# Kafka, a feed of made-up trades, and a server that keeps a live transpose of them.
#
#   docker compose -f docker/compose.yaml up --build
#
# Then open the "console on" address in the log, and choose volume_by_venue.

x-transept: &transept
  build: ..
  restart: unless-stopped
  volumes:
    - ./sample:/opt/transept/sample:ro
  depends_on:
    topic:
      condition: service_completed_successfully

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  topic:
    image: apache/kafka:4.1.2
    entrypoint: /opt/kafka/bin/kafka-topics.sh
    command: --bootstrap-server kafka:9092 --create --if-not-exists --topic trades --partitions 3
    depends_on:
      kafka:
        condition: service_healthy

  feed:
    <<: *transept
    entrypoint: [node, /opt/transept/sample/feed.mjs]
    init: true
    environment:
      KAFKA_BROKERS: kafka:9092
    healthcheck:
      disable: true

  transept:
    <<: *transept
    environment:
      KAFKA_BROKERS: kafka:9092
      TRANSEPT_APP: /opt/transept/sample/app.mjs
      TRANSEPT_ALLOW_HOST: kafka:9092
      # Without one, the server makes one up at each start.
      TRANSEPT_TOKEN: ${TRANSEPT_TOKEN:-}
    ports:
      - 127.0.0.1:10000:10000
      - 127.0.0.1:10001:10001
    volumes:
      - ./sample:/opt/transept/sample:ro
      - data:/data
    mem_limit: 2g

volumes:
  data:
