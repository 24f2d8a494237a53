# For `serve run serve/config.yaml` and `serve deploy serve/config.yaml`, on a cluster with LCG installed.
proxy_location: HeadOnly

http_options:
  host: 127.0.0.1 # Any other address needs LCG_TOKEN in the nodes' environment, or no_auth.
  port: 8000

applications:
  - name: lcg
    import_path: lcg_serve.app:build
    args: # lcg_serve.settings.Settings
      replicas: 2
      limits: {seconds: 60}
  - name: lcg-health # It answers /healthz at once, even while the application above has no replica.
    import_path: lcg_serve.health:build
    route_prefix: /healthz
