#!/bin/sh
# A scheduler and workers that you start yourself, and that outlive the sweep.
#   on one host:    ./by-hand.sh scheduler tcp://node1:8786
#   on each host:   ./by-hand.sh workers tcp://node1:8786 8
#   anywhere:       contdefl sweep ... --scheduler tcp://node1:8786
# With the settings from make-certificates.sh, write tls:// in all three.
# Further arguments go to Dask. Workers listen on every interface unless they get --host or --interface.
set -eu

case "${1-}" in
scheduler)
    address=${2:?give the address of the scheduler}
    shift 2
    exec dask scheduler --host "$address" --dashboard-address 127.0.0.1:0 "$@"
    ;;
workers)
    address=${2:?give the address of the scheduler} count=${3:?give the number of workers}
    shift 3
    exec dask worker "$address" --nworkers "$count" --nthreads 1 --no-dashboard --dashboard-address 127.0.0.1:0 "$@"
    ;;
*)
    echo "usage: $0 scheduler ADDRESS | workers ADDRESS COUNT" >&2
    exit 2
    ;;
esac
