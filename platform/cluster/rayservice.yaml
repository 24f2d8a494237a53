# The server on KubeRay 1.5.1 or later. It listens on every address, so it needs a token:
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
                # The proxy reads these from its node. With them it passes on more requests.
                - {name: RAY_SERVE_RUN_ROUTER_IN_SEPARATE_LOOP, value: "0"}
                - {name: RAY_SERVE_LOG_TO_STDERR, value: "0"}
                - {name: RAY_worker_niceness, value: "0"}
              # KubeRay's own probes ask the raylet and the GCS. The proxy is left out of the liveness probe: it is slow
              # under heavy overload, when a restart would only lose more requests, and Serve replaces a dead one itself.
              ports:
                - {name: serve, containerPort: 8000}
                - {name: metrics, containerPort: 8080}
                - {name: gcs-server, containerPort: 6379}
                - {name: dashboard, containerPort: 8265}
              resources:
                limits: {cpu: 8, memory: 12Gi}
