# A scheduler, workers and one sweep into S3, over TLS. Edit the image, the replicas and the sweep's arguments.
#   ./make-certificates.sh tls
#   kubectl create secret generic contdefl-tls --from-file=tls/ca.pem --from-file=tls/cert.pem --from-file=tls/key.pem
#   kubectl create secret generic contdefl-s3 --from-literal=AWS_ACCESS_KEY_ID=... --from-literal=AWS_SECRET_ACCESS_KEY=...
#   kubectl apply -f kubernetes.yaml
# If the sweep's pod is evicted, the Job starts another, which resumes.
apiVersion: v1
kind: List
items:
  - apiVersion: v1
    kind: ConfigMap
    metadata: {name: contdefl-dask}
    data:
      DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
      DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME: tls
      DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.pem
      DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/cert.pem
      DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/key.pem
      DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/cert.pem
      DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/key.pem
      DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/cert.pem
      DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /tls/key.pem

  - apiVersion: v1
    kind: Service
    metadata: {name: contdefl-scheduler}
    spec:
      selector: {app: contdefl-scheduler}
      ports: [{port: 8786}]

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: contdefl-scheduler}
    spec:
      selector: {matchLabels: {app: contdefl-scheduler}}
      template:
        metadata: {labels: {app: contdefl-scheduler}}
        spec:
          volumes: &volumes [{name: tls, secret: {secretName: contdefl-tls}}]
          containers:
            - name: scheduler
              image: &image registry.example.org/contdefl
              command: [dask, scheduler, --protocol, tls, --port, "8786", --dashboard-address, "127.0.0.1:8787"]
              envFrom: [&dask {configMapRef: {name: contdefl-dask}}]
              volumeMounts: &mounts [{name: tls, mountPath: /tls, readOnly: true}]

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: contdefl-workers}
    spec:
      replicas: 32
      selector: {matchLabels: {app: contdefl-worker}}
      template:
        metadata: {labels: {app: contdefl-worker}}
        spec:
          volumes: *volumes
          containers:
            - name: worker
              image: *image
              command: [dask, worker, "tls://contdefl-scheduler:8786"]
              args: [--nthreads, "1", --memory-limit, 2GiB, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
              envFrom: [*dask]
              volumeMounts: *mounts
              resources: {requests: {cpu: "1"}, limits: {memory: 2Gi}}  # as in --memory-limit

  - apiVersion: batch/v1
    kind: Job
    metadata: {name: contdefl-sweep}
    spec:
      template:
        spec:
          restartPolicy: Never
          volumes: *volumes
          containers:
            - name: sweep
              image: *image
              command: [contdefl, sweep, --scheduler, "tls://contdefl-scheduler:8786"]
              args: [channel, -p, "alpha=-2:8:501", -p, "Re=-40:-5:701", --out, "s3://my-bucket/channel.zarr"]
              envFrom: [*dask, {secretRef: {name: contdefl-s3}}]
              volumeMounts: *mounts
              resources: {requests: {cpu: "1", memory: 1Gi}}
