apiVersion: apps/v1
kind: Deployment
metadata:
  name: renditor-runner
spec:
  selector:
    matchLabels: { app: renditor, role: runner }
  template:
    metadata:
      labels: { app: renditor, role: runner }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '8080' }
    spec:
      automountServiceAccountToken: false
      # Service links would set RENDITOR_PORT to a URL.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 135
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: renditor
          image: renditor
          args: [serve, --role, runner, --processes, '2', --worker-memory, 1536MB, --drain-time, 2m]
          envFrom:
            - configMapRef: { name: renditor }
            - secretRef: { name: renditor }
          ports:
            - { name: http, containerPort: 8080 }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: '2', memory: 1Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
