# The server on KubeRay. It listens on every address, so it needs a token:
#   kubectl create secret generic lcg --from-literal=token=...
apiVersion: ray.io/v1
kind: RayService
metadata:
  name: lcg
spec:
  serveConfigV2: |
    http_options: {host: 0.0.0.0, port: 8000}
    applications:
      - name: lcg
        import_path: lcg_serve.app:build
        args: {replicas: 4}
      - name: lcg-health
        import_path: lcg_serve.health:build
        route_prefix: /healthz
  rayClusterConfig:
    rayVersion: 2.61.0
    authOptions: {mode: token} # Ray's own token, which guards the cluster. LCG_TOKEN guards the routes.
    headGroupSpec:
      rayStartParams: {}
      template:
        spec:
          terminationGracePeriodSeconds: 120 # The drain time below, and 20 s for Ray to end
          containers:
            - name: head
              image: lcg:0.1.0
              imagePullPolicy: IfNotPresent
              env:
                - name: LCG_TOKEN
                  valueFrom: {secretKeyRef: {name: lcg, key: token}}
                # Serve's proxy drains for 30 s, and the last request may take limits.seconds (60) and 10 s more.
                - {name: RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S, value: "100"}
              # Serve's own route says whether the proxy lives. /healthz says "not ready" while a replica restarts,
              # which is for a load balancer to know, and no reason to restart the pod.
              livenessProbe:
                httpGet: {path: /-/healthz, port: serve}
                initialDelaySeconds: 300 # KubeRay starts Serve only once the pod is ready.
                timeoutSeconds: 5
                failureThreshold: 12
              ports:
                - {name: serve, containerPort: 8000}
                - {name: metrics, containerPort: 8080}
                - {name: gcs-server, containerPort: 6379}
                - {name: dashboard, containerPort: 8265}
              resources:
                limits: {cpu: 8, memory: 12Gi}
