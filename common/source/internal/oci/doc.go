// Package oci reads container images: it lists the images in a layout or archive (catalog.go),
// picks one (select.go), and lays its layers over each other (flatten.go).
package oci
