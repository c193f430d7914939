// Package lzo writes and reads the bare LZO1X streams that SquashFS stores.
package lzo
