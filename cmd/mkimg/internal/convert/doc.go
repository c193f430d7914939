// Package convert turns a container image into one with EROFS layers.
//
//	source.Split ──▶ build a layer ──▶ hash it ──▶ Destination, layer cache
//	                 one at a time,    while the next is built
//	                 on all cores
//
// Then come each platform's configuration and manifest, an index if there are several, and last
// the tag. Nothing in them depends on the time or the machine, so equal input gives equal digests.
package convert
