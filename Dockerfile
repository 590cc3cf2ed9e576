# Any image with Node 20.19 or later, glibc and a user "node" will do.
ARG BASE_IMAGE=node:20-bookworm-slim

# hadolint ignore=DL3006
FROM ${BASE_IMAGE} AS build
WORKDIR /opt/transept
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# Optional dependencies stay: they hold the native code for Snappy, LZ4 and CRC-32.
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

# hadolint ignore=DL3006
FROM ${BASE_IMAGE}
COPY --from=build /opt/transept/node_modules /opt/transept/node_modules
COPY --from=build /opt/transept/dist /opt/transept/dist
COPY package.json docker/health-check.mjs /opt/transept/
RUN chmod +x /opt/transept/dist/server/cli/main.js \
 && ln -s /opt/transept/dist/server/cli/main.js /usr/local/bin/transept \
 && install -d -o node -g node /data

# Huge pages make fresh columns several times cheaper to touch, and only the environment can ask for them.
ENV GLIBC_TUNABLES=glibc.malloc.hugetlb=1 \
    NODE_ENV=production \
    TRANSEPT_HOST=0.0.0.0 \
    TRANSEPT_DATA_DIR=/data

# "node", by number, so that an orchestrator can see that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 10000 10001
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["node", "/opt/transept/health-check.mjs"]
ENTRYPOINT ["transept"]
CMD ["serve"]
