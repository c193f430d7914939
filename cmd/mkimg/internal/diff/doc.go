// Package diff finds the differences between two trees from any sources.
package diff
