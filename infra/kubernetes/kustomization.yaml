# The secret `renditor` is yours to make: see docs/cluster.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [coordinator.yaml, runner.yaml, autoscaling.yaml]
images:
  - { name: renditor, newName: renditor, newTag: 0.1.0 }
configMapGenerator:
  - name: renditor
    literals:
      - RENDITOR_PUBLIC_URL=https://renditor.example.com
