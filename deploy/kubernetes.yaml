# For the Dask Kubernetes operator. Push the image, put its name below, and apply this file. Then:
#
#     kubectl port-forward service/survey-fit-scheduler 8786
#     survey-fit run FILES -o OUT.zarr --scheduler tcp://127.0.0.1:8786
#
# Whoever reaches the scheduler can run code on it, so the policy admits only the cluster's pods.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: survey-fit
spec:
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: survey-fit
          args: [dask, scheduler, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          ports:
            - {name: tcp-comm, containerPort: 8786}
          readinessProbe:
            tcpSocket: {port: tcp-comm}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: survey-fit
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
  worker:
    replicas: 8
    spec:
      containers:
        - name: worker
          image: survey-fit
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1",
                 --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: survey-fit
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: survey-fit}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: survey-fit}
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
