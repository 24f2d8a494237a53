# Training with platform/configs/gpu.yaml on KubeRay: 32 env runners, and a learner with a GPU.
# It needs the image from the Dockerfile, and a volume claim named lcg-runs. With an s3:// URI as --out it needs no volume.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: lcg-train
spec:
  entrypoint: lcg train gpu --out /runs/gpu --auto-resume # A second attempt goes on from the checkpoint.
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: 2.61.0
    authOptions: {mode: token} # KubeRay gives every pod, and the job's submitter, the same token.
    headGroupSpec:
      rayStartParams: {num-cpus: "0"} # The driver has the head to itself.
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: head
              image: lcg:0.1.0
              imagePullPolicy: IfNotPresent
              resources:
                limits: {cpu: 4, memory: 16Gi}
              volumeMounts:
                - {name: runs, mountPath: /runs}
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: lcg-runs}
    workerGroupSpecs:
      - groupName: runners
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: runners
                image: lcg:0.1.0
                imagePullPolicy: IfNotPresent
                resources:
                  limits: {cpu: 16, memory: 24Gi}
      - groupName: learners
        replicas: 1
        minReplicas: 1
        maxReplicas: 1
        rayStartParams: {num-cpus: "0"} # So that no env runner takes a learner's cores
        template:
          spec:
            containers:
              - name: learners
                image: lcg:0.1.0
                imagePullPolicy: IfNotPresent
                resources:
                  limits: {cpu: 4, memory: 16Gi, nvidia.com/gpu: 1}
