// Package catalog finds the container images in a directory, an archive or a registry, and picks
// among them. It reads JSON documents and never a layer.
//
// An image is a chain of documents, each of which names the next by its digest:
//
//	index ──▶ manifest, one for each platform ─┬─▶ configuration: platform, history, diff ids
//	                                           └─▶ layers, lowest first
//
// A layer's digest is that of the blob as stored, and its diff id that of the blob decompressed.
// Layouts differ in where the chain starts and in what a blob's file is called:
//
//	layout                         starts at        a blob               read in
//	OCI                            index.json       blobs/sha256/HEX     layout_oci.go
//	OCI before 1.0                 refs/TAG         blobs/sha256/HEX     layout_oci.go
//	docker save                    manifest.json    any path             layout_docker.go
//	docker save before 1.10        ID/json          ID/layer.tar         layout_legacy.go
//	skopeo's dir:, docker-dir      manifest.json    HEX                  layout_dir.go
//	a registry                     a tag or digest  fetched by digest    registry.go
//
// Since version 25, docker save writes the first and the third at once.
package catalog
