// Package cache keeps encoded units between builds, so that a rebuild compresses only what changed.
//
// A unit is found by a key that covers all that decides its encoding, so a hit gives the very bytes
// that encoding would. Anything wrong with the folder is a miss, and never an error.
//
// The folder holds packs. A pack is written without a name, gets one when it is whole, and never
// changes again; so builds need no locks, and a killed one leaves nothing half done.
//
//	pack:    | entry | entry | ... | slot | slot | ... | count u32 | xxh64 of the slots | magic |
//	entry:   | key 32 | length u32 | xxh64 of key, length and value | value |
//	slot:    u64: the key's first four bytes, then the entry's offset. Slots ascend.
//
// A build reads the slots of the packs that were used last, and entries only as it needs them. A
// pack's modification time is its last use, by which the folder is trimmed.
package cache
