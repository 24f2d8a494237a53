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
    headGroupSpec:
      rayStartParams: {}
      template:
        spec:
          terminationGracePeriodSeconds: 90
          containers:
            - name: head
              image: lcg:latest
              env:
                - name: LCG_TOKEN
                  valueFrom: {secretKeyRef: {name: lcg, key: token}}
              ports:
                - {name: serve, containerPort: 8000}
                - {name: metrics, containerPort: 8080}
                - {name: gcs-server, containerPort: 6379}
                - {name: dashboard, containerPort: 8265}
              resources:
                limits: {cpu: 8, memory: 12Gi}
