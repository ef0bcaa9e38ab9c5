# A RayJob for KubeRay. It has not been launched: only its command is tested. See docs/how-to/cluster.md.
# Build an image from this clone (FROM rayproject/ray:2.61.0-py311, then pip install ".[cluster]"), put its name
# below, and run: kubectl apply -f examples/kuberay-job.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: islands
spec:
  # The pods are deleted after the job, so the results must go to outside storage, such as S3.
  # Put your study in the image. Set --parallel to the CPUs of all worker pods: here, 3 pods of 4.
  entrypoint: islands run examples/simulator/study.py:problem --evaluations 2000 --parallel 12 --order arrival --out s3://REPLACE/beams
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # so that the head runs the driver, and no evaluations
        disable-usage-stats: "true"
      template:
        spec:
          containers:
            - name: ray-head
              image: &image REPLACE/pareto-islands
              resources:
                requests: &head {cpu: "2", memory: 4Gi}
                limits: *head
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0  # the autoscaler adds pods when a run asks for CPUs
        maxReplicas: 3
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: *image
                resources:
                  requests: &worker {cpu: "4", memory: 4Gi}
                  limits: *worker
