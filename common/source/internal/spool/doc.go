// Package spool keeps the data of streams in a temporary file, for when it must be read later,
// twice, or in another order.
package spool
