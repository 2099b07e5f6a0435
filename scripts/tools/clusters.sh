# shellcheck shell=bash
# The programs that the tests of talking to clusters need.

KUBERNETES_VERSION=1.34.3
# The release of envtest, which is kube-apiserver and etcd for Linux and macOS.
ENVTEST_VERSION=1.34.1
HELM_VERSION=4.2.0

need_cluster_tools() {
  if has_cluster_tool kube-apiserver && has_cluster_tool etcd && has_cluster_tool helm; then
    return 0
  fi
  if command -v micromamba >/dev/null; then
    conda_install cluster "kubernetes-server=$KUBERNETES_VERSION" etcd "kubernetes-helm=$HELM_VERSION" &&
      return 0
  fi
  download_cluster_tools
}

# Looks where tests/it/support/real/process.rs does.
has_cluster_tool() {
  PATH=${KUBEBUILDER_ASSETS:+$KUBEBUILDER_ASSETS:}$TOOLS/cluster/bin:$PATH command -v "$1" >/dev/null
}

download_cluster_tools() {
  local folder=$TOOLS/cluster/bin system envtest=envtest-v$ENVTEST_VERSION
  system=$(go_system)
  if ! has_cluster_tool kube-apiserver || ! has_cluster_tool etcd; then
    download_programs "$folder" \
      "https://github.com/kubernetes-sigs/controller-tools/releases/download/$envtest/$envtest-$system.tar.gz" \
      controller-tools/envtest/kube-apiserver controller-tools/envtest/etcd
  fi
  has_cluster_tool helm ||
    download_programs "$folder" "https://get.helm.sh/helm-v$HELM_VERSION-$system.tar.gz" "$system/helm"
}
