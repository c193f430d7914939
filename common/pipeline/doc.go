// Package pipeline cuts, deduplicates, compresses and writes the file data of an image, on all
// cores and with the same bytes for any number of them.
//
// A format gives New a Policy, submits files from one goroutine, and takes a Placement from
// Finish. Data passes through six stages in numbered batches:
//
//	submit  (caller)   cuts files into units and tails, in a ring that bounds the backlog
//	prepare (workers)  reads what was left unread, finds zeros, hashes
//	order   (one)      drops repeats, notes likely shared runs, gives tails places in fragment blocks
//	encode  (workers)  copies tails there, and compresses each new unit and fragment block in place
//	place   (one)      gives each extent its offset
//	write   (writers)  writes each batch
//
// Every decision is made in order or place, which see the batches in sequence, so nothing depends
// on which worker finishes first or on where a batch ends. The serial reference runs the same
// stages one after another, without goroutines.
//
// The package is low-level. To make an image, start with mkimg.Build, which drives it.
package pipeline
