#!/usr/bin/env bash
# Makes localhost/transept-base, a stand-in for the Node image, for a machine that cannot pull one.
# It is a minimal Debian with this machine's node and npm. Run it as root.
set -euo pipefail

root="$(mktemp -d)"
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
debootstrap --variant=minbase --include=libstdc++6,ca-certificates bookworm "$root"

npm_home="$(dirname "$(dirname "$(readlink -f "$(command -v npm)")")")"
install -D "$(readlink -f "$(command -v node)")" "$root/usr/local/bin/node"
mkdir -p "$root/usr/local/lib/node_modules"
cp -r "$npm_home" "$root/usr/local/lib/node_modules/npm"
ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
chroot "$root" useradd --uid 1000 --create-home node
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/* "$root"/usr/share/{doc,locale,man}

container="$(buildah from scratch)"
buildah add --quiet "$container" "$root" /
buildah config --env PATH=/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin "$container"
buildah commit --quiet --rm "$container" localhost/transept-base
