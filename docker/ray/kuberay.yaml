# Runs one script on a cluster of its own, and then removes the cluster. It needs the KubeRay operator, the image of
# the Dockerfile beside it, and a service account "transept" that may read and write the bucket.
apiVersion: v1
kind: ConfigMap
metadata:
  name: transept-script
data:
  volumes.py: |
    import transept.ray
    from transept import agg, parquet
    from transept.table import keyed_transpose

    # Eight servers share a worker's 32 GiB with Ray's object store.
    transept.ray.connect(max_memory="2GiB")
    trades = parquet.read("s3://my-bucket/trades")
    volumes = keyed_transpose(trades, [agg.sum_("Size")], ["Date"], ["Exchange"])
    parquet.write(volumes, "s3://my-bucket/volumes.parquet")
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: transept-volumes
spec:
  entrypoint: python /scripts/volumes.py
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    headGroupSpec:
      # The script runs here, and no task does.
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          serviceAccountName: transept
          containers:
            - name: head
              image: transept-ray
              imagePullPolicy: IfNotPresent
              resources:
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: scripts, mountPath: /scripts }
          volumes:
            - name: scripts
              configMap: { name: transept-script }
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            serviceAccountName: transept
            containers:
              - name: worker
                image: transept-ray
                imagePullPolicy: IfNotPresent
                resources:
                  limits: { cpu: "8", memory: 32Gi }
