# A Ray node: Transept's own image, with Python, the client and Ray. From the top of the repository:
#   docker build -t transept . && docker build -t transept-ray -f docker/ray/Dockerfile .
ARG TRANSEPT_IMAGE=transept

# hadolint ignore=DL3006
FROM ${TRANSEPT_IMAGE}
ARG RAY_VERSION=2.61.0
USER 0:0
# KubeRay's probes use wget.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends python3 python3-venv wget \
 && rm -rf /var/lib/apt/lists/*
COPY client/python /tmp/client
# KubeRay starts Ray from a login shell, which resets PATH, so the environment is where every shell looks.
# The "default" extra has the job server.
RUN python3 -m venv /usr/local \
 && pip install --no-cache-dir "/tmp/client[ray]" "ray[default]==${RAY_VERSION}" \
 && rm -rf /tmp/client

USER 1000:1000
HEALTHCHECK NONE
ENTRYPOINT []
CMD ["ray", "--help"]
