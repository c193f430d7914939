// Package containers holds mkimg to real programs: docker-registry, skopeo, umoci and containerd.
// scripts/containers installs them, and runs these tests in a network that has only loopback.
package containers
