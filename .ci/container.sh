#!/bin/sh
# Enters a root with the mounts that Docker gives a container.
#   container.sh keep|discard ROOT UID:GID [HOST_PATH:PATH...] -- COMMAND...
# Call it under `unshare --mount --pid --fork`, so that the mounts end with the command.
set -eu
changes=$1 root=$2 user=$3
shift 3

if [ "$changes" = discard ]; then
  layer=$root.layer
  mkdir -p "$layer"
  mount -t tmpfs tmpfs "$layer"
  mkdir "$layer/upper" "$layer/work" "$layer/root"
  mount -t overlay -o "lowerdir=$root,upperdir=$layer/upper,workdir=$layer/work" overlay "$layer/root"
  root=$layer/root
fi

bind() {
  if [ -d "$1" ]; then mkdir -p "$root$2"; elif [ ! -e "$root$2" ]; then touch "$root$2"; fi
  mount --bind "$1" "$root$2"
}

mount -t proc proc "$root/proc"
mount -t sysfs -o ro sysfs "$root/sys"
mount -t tmpfs -o mode=755 tmpfs "$root/dev"
for device in full null random tty urandom zero; do bind "/dev/$device" "/dev/$device"; done
ln -s /proc/self/fd "$root/dev/fd"
mkdir "$root/dev/shm"
mount -t tmpfs -o size=64m,mode=1777,noexec shm "$root/dev/shm"
bind /etc/hosts /etc/hosts
bind /etc/resolv.conf /etc/resolv.conf
while [ "$1" != -- ]; do
  bind "${1%%:*}" "${1#*:}"
  shift
done
shift
exec chroot --userspec="$user" --groups= "$root" "$@"
