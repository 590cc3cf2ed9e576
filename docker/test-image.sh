#!/usr/bin/env bash
# Builds the image with buildah and runs it. It needs no Docker engine and no image registry, but must run as root.
# BASE_IMAGE names a base that is already here. The default is a stand-in, made the first time.
set -euo pipefail
cd "$(dirname "$0")/.."
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs

for program in buildah debootstrap openssl; do
  command -v "$program" >/dev/null || { echo "This script needs $program on the PATH." >&2; exit 1; }
done
base="${BASE_IMAGE:-localhost/transept-base}"
[ -n "${BASE_IMAGE:-}" ] || buildah inspect --type image "$base" >/dev/null 2>&1 || docker/stand-in-base.sh

work="$(mktemp -d)"
container=""
trap '[ -z "$container" ] || buildah rm "$container" >/dev/null; rm -rf "$work"' EXIT

# The build reaches npm as this machine does, and shares its cache.
certificates=/etc/ssl/certs/ca-certificates.crt
printf 'registry=%s\ncafile=%s\nprefer-offline=true\n' "$(npm config get registry)" "$certificates" >"$work/npmrc"
mkdir -p "$(npm config get cache)"
buildah build --format docker --pull-never --build-arg "BASE_IMAGE=$base" --tag localhost/transept \
  --volume "$work/npmrc:/root/.npmrc:ro" --volume "$certificates:$certificates:ro" \
  --volume "$(npm config get cache):/root/.npm" .

container="$(buildah from --pull-never localhost/transept)"
node scripts/build.mjs
npx tsx docker/try-image.ts "$container"
