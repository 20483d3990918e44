#!/bin/sh
# Makes a private authority, one certificate, and the Dask settings that require it, in a new FOLDER.
#   ./make-certificates.sh ~/dask-tls
# Then, wherever a scheduler, a worker or a sweep starts, with the folder at the same path:
#   export DASK_CONFIG=~/dask-tls/dask.yaml
set -eu
umask 077
mkdir "${1:?usage: $0 FOLDER}"
cd "$1"

key="-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365"
openssl req -x509 $key -subj /CN=dask-authority -keyout ca-key.pem -out ca.pem \
    -addext keyUsage=critical,keyCertSign
openssl req -x509 $key -subj /CN=dask -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca-key.pem \
    -addext basicConstraints=critical,CA:FALSE
rm ca-key.pem  # nothing else is to be signed

cat > dask.yaml <<SETTINGS
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: "$PWD/ca.pem"
      scheduler: &identity {cert: "$PWD/cert.pem", key: "$PWD/key.pem"}
      worker: *identity
      client: *identity
SETTINGS
