// Package readers has our images read by programs other than Linux: squashfuse, erofsfuse, 7-Zip
// and GRUB. It holds the table "Other readers" in docs/layouts.md to the truth, both ways.
package readers
