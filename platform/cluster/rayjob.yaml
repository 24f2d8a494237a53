# Training with platform/configs/gpu.yaml on KubeRay: 64 env runners, and a learner with a GPU.
# It needs the image from the Dockerfile, and a volume claim named lcg-runs.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: lcg-train
spec:
  # A second attempt goes on from the checkpoint.
  entrypoint: >-
    sh -c 'lcg train gpu --out /runs/gpu $(test -f /runs/gpu/checkpoint.safetensors && echo --resume)'
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: 2.61.0
    headGroupSpec:
      rayStartParams: {}
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: head
              image: lcg:latest
              resources:
                limits: {cpu: 4, memory: 16Gi, nvidia.com/gpu: 1}
              volumeMounts:
                - {name: runs, mountPath: /runs}
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: lcg-runs}
    workerGroupSpecs:
      - groupName: runners
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: runners
                image: lcg:latest
                resources:
                  limits: {cpu: 16, memory: 24Gi}
